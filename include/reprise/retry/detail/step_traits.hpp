// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/attempt.hpp>
#include <reprise/retry/outcome.hpp>

#include <boost/asio/deferred.hpp>
#include <boost/asio/use_awaitable.hpp>

#include <concepts>
#include <type_traits>
#include <variant>

#define REPRISE_NAME_IT_FIRST                                                                      \
    "GCC 12 corrupts a temporary lambda that owns its captures inside co_await. Name it first: "   \
    "auto step = [text] { ... }; co_await execute_with_retry(step, policy);"

#define REPRISE_WHAT_A_STEP_IS                                                                     \
    "A step is a function that takes a reprise::attempt or nothing, and returns an "               \
    "asio::awaitable or an operation made with asio::deferred; or it is such an operation."

namespace reprise::detail {

template <class T>
inline constexpr bool is_awaitable = false;

template <class T, class Executor>
inline constexpr bool is_awaitable<asio::awaitable<T, Executor>> = true;

template <class T>
concept operation = asio::is_async_operation<T>::value &&
                    is_awaitable<std::invoke_result_t<T, const asio::use_awaitable_t<>&>>;

template <class Step>
concept takes_attempt = !asio::is_deferred<Step>::value && std::invocable<Step&, attempt>;

/// Stands for the result of what is no step, so that the `static_assert` is the only error.
struct no_result {
    template <class T>
    operator T() const;
};

template <class Started>
constexpr auto awaitable_for() {
    if constexpr (is_awaitable<Started>) {
        return std::type_identity<Started>();
    } else if constexpr (operation<Started>) {
        return std::invoke_result<Started, const asio::use_awaitable_t<>&>();
    } else {
        return std::type_identity<asio::awaitable<no_result>>();
    }
}

template <class Step>
constexpr auto awaitable_of_step() {
    if constexpr (asio::is_deferred<Step>::value) {
        return awaitable_for<Step&>();
    } else if constexpr (takes_attempt<Step>) {
        return awaitable_for<std::invoke_result_t<Step&, attempt>>();
    } else if constexpr (std::invocable<Step&>) {
        return awaitable_for<std::invoke_result_t<Step&>>();
    } else {
        return awaitable_for<no_result>();
    }
}

template <class Step>
using awaitable_of = typename decltype(awaitable_of_step<Step>())::type;

/// What awaiting the step yields: `T` or `outcome<T>`.
template <class Step>
using yield_of = typename awaitable_of<Step>::value_type;

template <class Step>
concept is_step = !std::same_as<yield_of<Step>, no_result>;

template <class Step>
concept has_concrete_executor =
    !std::same_as<typename awaitable_of<Step>::executor_type, asio::any_io_executor>;

template <class Yield>
struct unwrapped : std::type_identity<Yield> {
    static constexpr bool is_outcome = false;
};

template <class T>
struct unwrapped<outcome<T>> : std::type_identity<T> {
    static constexpr bool is_outcome = true;
};

template <class Step>
using value_of = typename unwrapped<yield_of<std::decay_t<Step>>>::type;

template <class T>
using storable = std::conditional_t<std::is_void_v<T>, std::monostate, T>;

/// `Callable` is as a forwarding reference deduces it.
template <class Callable>
inline constexpr bool is_unsafe_temporary =
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ < 13
    !std::is_lvalue_reference_v<Callable> && !std::is_trivially_destructible_v<Callable>;
#else
    false;
#endif

template <class Step>
constexpr void require_safe_temporary() {
    if constexpr (is_step<std::decay_t<Step>> && !asio::is_deferred<std::decay_t<Step>>::value) {
        static_assert(!is_unsafe_temporary<Step>, REPRISE_NAME_IT_FIRST);
    }
}

} // namespace reprise::detail
