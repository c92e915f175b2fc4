// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/retry_loop.hpp>
#include <reprise/retry/typed_policy.hpp>

namespace reprise {

/// Runs `step` until it succeeds or `policy` gives up.
///
/// The step takes an `attempt` or nothing, and returns an `asio::awaitable` or a deferred
/// operation; a deferred operation is a step by itself too. It yields `T` or `outcome<T>`, and
/// fails by throwing, or by yielding a `failure` or an error code. The result is an
/// `asio::awaitable<retry_result<T>>`. If the step's awaitable names a concrete executor,
/// coroutines of that type can await it too.
///
/// - Ownership: the awaitable holds a copy of every argument. Pass `std::ref(step)` to lend one.
/// - Executor: all runs on the caller's; waits are Asio timers, and nothing blocks.
/// - Errors: if it gives up, `refine_exhausted_error`, as `exhaustion` describes. What a fallback
/// throws
///   is passed on.
/// - Cancellation: whatever type the caller admits ends a step or a wait, and leaves as a
///   `boost::system::system_error` of `operation_aborted`. It is never retried or recorded. A value
///   that the step yields anyway is returned.
template <class Step>
detail::run_of<Step> execute_with_retry(Step&& step,
                                        const retry_policy& policy = retry_policy::once(),
                                        const trace_scope& trace = {}) {
    detail::require_safe_temporary<Step>();
    return detail::make_loop(std::forward<Step>(step), policy, trace);
}

/// The same for a policy with a fallback or a predicate on the result.
/// Ownership, executor, errors and cancellation are those of the overload above.
template <class Step, class Fallback, class Rejects>
detail::run_of<Step> execute_with_retry(Step&& step, typed_policy<Fallback, Rejects> policy,
                                        const trace_scope& trace = {}) {
    detail::require_safe_temporary<Step>();
    return detail::make_loop(std::forward<Step>(step), policy, trace);
}

} // namespace reprise
