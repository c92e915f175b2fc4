// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/attempt.hpp>
#include <reprise/retry/outcome.hpp>

#include <concepts>
#include <type_traits>
#include <variant>

#define REPRISE_NAME_IT_FIRST                                                                      \
    "GCC 12 corrupts a temporary lambda that owns its captures inside co_await. Name it first: "   \
    "auto step = [text] { ... }; co_await execute_with_retry(step, policy);"

namespace reprise::detail {

template <class Step>
concept is_step = std::invocable<Step&, attempt> || std::invocable<Step&>;

template <class Step>
using awaitable_of =
    typename std::conditional_t<std::invocable<Step&, attempt>, std::invoke_result<Step&, attempt>,
                                std::invoke_result<Step&>>::type;

/// What awaiting the step yields: `T` or `outcome<T>`.
template <class Step>
using yield_of = typename awaitable_of<Step>::value_type;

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
    if constexpr (is_step<std::decay_t<Step>>) {
        static_assert(!is_unsafe_temporary<Step>, REPRISE_NAME_IT_FIRST);
    }
}

} // namespace reprise::detail
