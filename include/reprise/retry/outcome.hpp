// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <concepts>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <variant>

namespace reprise {

/// A `T`, or the failure that stands in its place. Returning one is far cheaper than throwing.
template <class T>
class [[nodiscard]] outcome {
public:
    /// What a success holds.
    using value_type = T;

    /// Holds `T()`, as `co_spawn` requires.
    outcome()
        requires std::default_initializable<T>
        : state_(std::in_place_index<0>) {}

    /// @{
    /// Holds the failure.
    outcome(failure&& error) : state_(std::in_place_index<1>, std::move(error)) {}
    outcome(const failure& error) : state_(std::in_place_index<1>, error) {}
    /// @}

    /// Holds `value`, converted to `T`.
    template <class U = T>
        requires(!std::same_as<std::remove_cvref_t<U>, outcome> &&
                 !std::same_as<std::remove_cvref_t<U>, failure> && std::convertible_to<U, T>)
    outcome(U&& value) : state_(std::in_place_index<0>, std::forward<U>(value)) {}

    /// @{
    /// Whether it is a success.
    bool has_value() const noexcept { return state_.index() == 0; }
    explicit operator bool() const noexcept { return has_value(); }
    /// @}

    /// @{
    /// The value. Throws `failure_error` if there is none.
    T& value() & { return checked(*this); }
    const T& value() const& { return checked(*this); }
    T value() && { return std::move(checked(*this)); }
    T& operator*() & { return value(); }
    const T& operator*() const& { return value(); }
    T* operator->() { return &value(); }
    const T* operator->() const { return &value(); }
    /// @}

    /// @{
    /// The failure. Throws `std::logic_error` if there is none.
    failure& error() & { return checked_error(*this); }
    const failure& error() const& { return checked_error(*this); }
    failure error() && { return std::move(checked_error(*this)); }
    /// @}

private:
    template <class Self>
    static auto& checked(Self& self) {
        if (!self.has_value()) {
            throw failure_error(self.error());
        }
        return std::get<0>(self.state_);
    }

    template <class Self>
    static auto& checked_error(Self& self) {
        if (self.has_value()) {
            throw std::logic_error("this outcome holds no failure");
        }
        return std::get<1>(self.state_);
    }

    std::variant<T, failure> state_;
};

/// Success, or a failure.
template <>
class [[nodiscard]] outcome<void> {
public:
    /// A success holds nothing.
    using value_type = void;

    outcome() = default;

    /// @{
    /// Holds the failure.
    outcome(failure&& error) : state_(std::move(error)) {}
    outcome(const failure& error) : state_(error) {}
    /// @}

    /// @{
    /// Whether it is a success.
    bool has_value() const noexcept { return state_.has_value(); }
    explicit operator bool() const noexcept { return has_value(); }
    /// @}

    /// Throws `failure_error` if it holds a failure.
    void value() const { state_.value(); }

    /// @{
    /// The failure. Throws `std::logic_error` if there is none.
    failure& error() & { return state_.error(); }
    const failure& error() const& { return state_.error(); }
    failure error() && { return std::move(state_).error(); }
    /// @}

private:
    outcome<std::monostate> state_;
};

} // namespace reprise
