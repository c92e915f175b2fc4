// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <concepts>
#include <type_traits>
#include <utility>
#include <variant>

namespace reprise {

/// A `T`, or the failure that stands in its place. Returning one is far cheaper than throwing.
template <class T>
class [[nodiscard]] outcome {
public:
    using value_type = T;

    /// Holds `T()`, as `co_spawn` requires.
    outcome() = default;

    outcome(failure error) noexcept : state_(std::in_place_index<1>, std::move(error)) {}

    template <class U = T>
        requires(!std::same_as<std::remove_cvref_t<U>, outcome> &&
                 !std::same_as<std::remove_cvref_t<U>, failure> && std::convertible_to<U, T>)
    outcome(U&& value) : state_(std::in_place_index<0>, std::forward<U>(value)) {}

    bool has_value() const noexcept { return state_.index() == 0; }
    explicit operator bool() const noexcept { return has_value(); }

    /// The value. Throws `failure_error` if there is none.
    T& value() & { return checked(*this); }
    const T& value() const& { return checked(*this); }
    T value() && { return std::move(checked(*this)); }
    T& operator*() & { return value(); }
    const T& operator*() const& { return value(); }
    T* operator->() { return &value(); }
    const T* operator->() const { return &value(); }

    /// The failure. Throws `std::bad_variant_access` if there is none.
    failure& error() & { return std::get<1>(state_); }
    const failure& error() const& { return std::get<1>(state_); }
    failure error() && { return std::get<1>(std::move(state_)); }

private:
    template <class Self>
    static auto& checked(Self& self) {
        if (!self.has_value()) {
            throw failure_error(self.error());
        }
        return std::get<0>(self.state_);
    }

    std::variant<T, failure> state_;
};

/// Success, or a failure.
template <>
class [[nodiscard]] outcome<void> {
public:
    using value_type = void;

    outcome() = default;
    outcome(failure error) noexcept : state_(std::move(error)) {}

    bool has_value() const noexcept { return state_.has_value(); }
    explicit operator bool() const noexcept { return has_value(); }

    /// Throws `failure_error` if it holds a failure.
    void value() const { state_.value(); }

    failure& error() & { return state_.error(); }
    const failure& error() const& { return state_.error(); }
    failure error() && { return std::move(state_).error(); }

private:
    outcome<std::monostate> state_;
};

} // namespace reprise
