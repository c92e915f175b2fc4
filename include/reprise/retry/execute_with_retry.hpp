// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/retry_loop.hpp>
#include <reprise/retry/typed_policy.hpp>

namespace reprise {

/// Runs `step` until it succeeds or `policy` gives up.
///
/// The step takes an `attempt` or nothing, and returns `asio::awaitable<T>` or
/// `asio::awaitable<outcome<T>>`. It fails by throwing or by yielding a `failure`.
///
/// - Ownership: the awaitable holds a copy of every argument. Pass `std::ref(step)` to lend one.
/// - Executor: all runs on the caller's; waits are Asio timers, and nothing blocks.
/// - Errors: under `exhaustion::raise` it throws `refine_exhausted_error`. What a fallback throws
///   is passed on.
/// - Cancellation: terminal cancellation ends a step or a wait at once, and leaves as a
///   `boost::system::system_error` of `operation_aborted`. It is never retried or recorded. A value
///   that the step yields all the same is returned.
template <class Step>
    requires detail::is_step<std::decay_t<Step>>
asio::awaitable<retry_result<detail::value_of<Step>>>
execute_with_retry(Step&& step, retry_policy policy = retry_policy::once(),
                   trace_scope trace = {}) {
    detail::require_safe_temporary<Step>();
    return detail::retry_loop<std::decay_t<Step>>(
        std::forward<Step>(step), detail::retry_run(std::move(policy), std::move(trace)));
}

/// The same for a policy with a fallback or a predicate on the result.
/// Ownership, executor, errors and cancellation are those of the overload above.
template <class Step, class Fallback, class Rejects>
    requires detail::is_step<std::decay_t<Step>>
asio::awaitable<retry_result<detail::value_of<Step>>>
execute_with_retry(Step&& step, typed_policy<Fallback, Rejects> policy, trace_scope trace = {}) {
    detail::require_safe_temporary<Step>();
    return detail::retry_loop<std::decay_t<Step>>(
        std::forward<Step>(step), detail::retry_run(std::move(policy.base), std::move(trace)),
        std::move(policy.otherwise), std::move(policy.rejects));
}

} // namespace reprise
