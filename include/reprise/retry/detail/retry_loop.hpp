// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/call_step.hpp>
#include <reprise/retry/detail/result_builder.hpp>

#include <boost/asio/this_coro.hpp>

namespace reprise::detail {

/// The current attempt, unless the step has no use for it.
template <class Step>
auto argument_for([[maybe_unused]] retry_run& run) {
    if constexpr (takes_attempt<Step>) {
        return run.current_attempt();
    } else {
        return absent();
    }
}

/// One attempt of a race. What it yields after another has won is dropped.
template <class T, class Step, class Rejects>
asio::awaitable<std::optional<failure>> run_racer(Step& step, attempt current, Rejects& rejects,
                                                  result_builder<T>& built) {
    struct {
        std::optional<failure> error;
        void fail(failure&& met) { error = std::move(met); }
    } ended;
    auto running = run_step(step, current);
    auto yielded = co_await std::move(running);
    result_builder<T> dropped;
    (current.is_superseded() ? dropped : built).judge(std::move(yielded), rejects, ended);
    co_return std::move(ended.error);
}

template <class T, class Step, class Rejects>
asio::awaitable<bool> run_race(Step& step, Rejects& rejects, retry_run& run,
                               result_builder<T>& built) {
    return run.race(
        [&](attempt current) { return run_racer(step, std::move(current), rejects, built); });
}

template <class T, class Fallback>
asio::awaitable<void> run_fallback(Fallback& fallback, retry_run& run, result_builder<T>& built) {
    if constexpr (is_step<Fallback>) {
        attempt current = run.current_attempt();
        current.failure_context = built.summary().exhausted()->error().message;
        current.is_remedy = true;
        auto running = run_step(fallback, std::move(current));
        auto yielded = co_await std::move(running);
        built.take(yielded);
    } else if constexpr (std::constructible_from<storable<T>, Fallback>) {
        storable<T> value(std::move(fallback));
        built.take(value);
    } else {
        static_assert(
            is_step<Fallback>,
            "A fallback is a value of the step's type, or a step. " REPRISE_WHAT_A_STEP_IS);
    }
    co_return;
}

/// The one retry loop. `retry_state` decides; this carries it out.
template <class Step, class Fallback = absent, class Rejects = absent, class T = value_of<Step>>
asio::awaitable<retry_result<T>> retry_loop(Step step, retry_run run, Fallback fallback = {},
                                            Rejects rejects = {}) {
    constexpr bool has_fallback = !std::is_same_v<Fallback, absent>;
    constexpr bool yields_errors =
        may_hold_error<yield_of<Step>> && std::is_same_v<Rejects, absent>;
    result_builder<T> built;
    try {
        for (run.start();; run.decide()) {
            if (const auto pause = run.next_pause(); pause == retry_run::pause::timer_only) {
                co_await run.timer_wait();
            } else if (pause == retry_run::pause::full) {
                co_await run.between_attempts();
            }
            if (!run.begin_attempt()) {
                break;
            }
            bool succeeded = false;
            if (run.is_raced()) {
                succeeded = co_await run_race(step, rejects, run, built);
            } else {
                try {
                    // Named, since a step may take it by reference.
                    auto current = argument_for<Step>(run);
                    if constexpr (std::is_void_v<yield_of<Step>>) {
                        co_await call_step(step, std::move(current));
                        succeeded = built.judge(std::monostate(), rejects, run);
                    } else {
                        succeeded =
                            built.judge(co_await call_step(step, std::move(current)), rejects, run);
                    }
                } catch (...) {
                    run.fail_with_current_exception();
                }
            }
            if (succeeded) {
                run.succeed(built.summary());
                co_return std::move(built.result);
            }
            throw_if_cancelled(co_await asio::this_coro::cancellation_state);
        }
        if (run.is_suspended()) {
            co_return std::move(built.result);
        }
        if (built.template give_up<yields_errors>(run, has_fallback)) {
            if constexpr (has_fallback) {
                co_await run_fallback(fallback, run, built);
            }
        }
        run.finish(built.summary());
    } catch (...) {
        run.abandon();
        throw;
    }
    co_return std::move(built.result);
}

/// What a coroutine of the step's own type can await.
template <class Step, class Result>
using awaitable_beside =
    std::conditional_t<has_concrete_executor<Step>,
                       either_awaitable<Result, typename awaitable_of<Step>::executor_type>,
                       asio::awaitable<Result>>;

/// What `execute_with_retry` returns.
template <class Step>
using run_of = awaitable_beside<std::decay_t<Step>, retry_result<value_of<Step>>>;

/// `Policy` is a `retry_policy`, or a `typed_policy`, which is moved from.
template <class Step, class Policy>
asio::awaitable<retry_result<value_of<Step>>> make_loop(Step&& step, Policy& policy,
                                                        const trace_scope& trace) {
    using stored = std::decay_t<Step>;
    static_assert(is_step<stored>, REPRISE_WHAT_A_STEP_IS);
    if constexpr (!is_step<stored>) {
        return {};
    } else if constexpr (std::convertible_to<Policy, retry_policy>) {
        return retry_loop<stored>(std::forward<Step>(step), retry_run(policy, trace));
    } else {
        return retry_loop<stored>(std::forward<Step>(step), retry_run(policy.base, trace),
                                  std::move(policy.otherwise), std::move(policy.rejects));
    }
}

} // namespace reprise::detail
