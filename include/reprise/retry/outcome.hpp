// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <concepts>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <variant>

namespace reprise {

namespace detail {

/// A failure on the heap. Outcomes lie in coroutine frames, several to a call, and most hold none.
class boxed_failure {
public:
    boxed_failure() noexcept = default;
    explicit boxed_failure(failure&& error);
    boxed_failure(const boxed_failure& other);
    boxed_failure(boxed_failure&& other) noexcept = default;

    boxed_failure& operator=(boxed_failure other) noexcept {
        error_.swap(other.error_);
        return *this;
    }

    /// Throws `std::logic_error` if it is empty.
    failure& get() const {
        if (!error_) {
            throw_empty();
        }
        return *error_;
    }

    explicit operator bool() const noexcept { return error_ != nullptr; }

    /// Takes it out of an `outcome`.
    template <class Outcome>
    static boxed_failure out_of(Outcome& failed) noexcept {
        if constexpr (std::is_void_v<typename Outcome::value_type>) {
            return out_of(failed.state_);
        } else {
            return std::move(failed.error_);
        }
    }

private:
    [[noreturn]] static void throw_empty();

    struct deleter {
        void operator()(failure* doomed) const noexcept;
    };

    std::unique_ptr<failure, deleter> error_;
};

} // namespace detail

/// A `T`, or the failure that stands in its place. Returning one is far cheaper than throwing.
template <class T>
class [[nodiscard]] outcome {
public:
    /// What a success holds.
    using value_type = T;

    /// Holds `T()`, as `co_spawn` requires.
    outcome()
        requires std::default_initializable<T>
        : value_(std::in_place) {}

    /// @{
    /// Holds the failure.
    outcome(failure&& error) : error_(std::move(error)) {}
    outcome(const failure& error) : error_(failure(error)) {}
    /// @}

    /// Holds `value`, converted to `T`.
    template <class U = T>
        requires(!std::same_as<std::remove_cvref_t<U>, outcome> &&
                 !std::same_as<std::remove_cvref_t<U>, failure> && std::convertible_to<U, T>)
    outcome(U&& value) : value_(std::in_place, std::forward<U>(value)) {}

    /// @{
    /// Whether it is a success.
    bool has_value() const noexcept { return value_.has_value(); }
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
    failure& error() & { return error_.get(); }
    const failure& error() const& { return error_.get(); }
    failure error() && { return std::move(error_.get()); }
    /// @}

private:
    friend class detail::boxed_failure;

    template <class Self>
    static auto& checked(Self& self) {
        if (!self.has_value()) {
            throw failure_error(self.error());
        }
        return *self.value_;
    }

    std::optional<T> value_;
    detail::boxed_failure error_;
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
    friend class detail::boxed_failure;

    outcome<std::monostate> state_;
};

} // namespace reprise
