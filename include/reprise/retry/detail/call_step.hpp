// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/concrete_executor.hpp>

/// Every form of a step, as the one kind of awaitable that the loop awaits.
namespace reprise::detail {

template <class Step, class Attempt>
auto start_step(Step& step, [[maybe_unused]] Attempt&& current) {
    if constexpr (asio::is_deferred<Step>::value) {
        return step(asio::use_awaitable);
    } else if constexpr (takes_attempt<Step>) {
        return step(std::forward<Attempt>(current));
    } else {
        return step();
    }
}

template <class Step, class Attempt>
asio::awaitable<yield_of<Step>> call_step(Step& step, Attempt&& current) {
    if constexpr (has_concrete_executor<Step>) {
        return on_concrete_executor(start_step(step, std::forward<Attempt>(current)));
    } else if constexpr (is_awaitable<decltype(start_step(step, std::declval<Attempt>()))>) {
        return start_step(step, std::forward<Attempt>(current));
    } else {
        return start_step(step, std::forward<Attempt>(current))(asio::use_awaitable);
    }
}

// The attempt lives in this frame, so that a step may take it by reference.
template <class Step>
asio::awaitable<storable<yield_of<Step>>> run_step(Step& step, attempt current) {
    if constexpr (std::is_void_v<yield_of<Step>>) {
        co_await call_step(step, std::move(current));
        co_return std::monostate();
    } else {
        co_return co_await call_step(step, std::move(current));
    }
}

} // namespace reprise::detail
