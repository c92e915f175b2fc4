// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/call_step.hpp>
#include <reprise/retry/detail/retry_run.hpp>
#include <reprise/retry/detail/yielded_error.hpp>

#include <boost/asio/cancellation_state.hpp>
#include <boost/asio/this_coro.hpp>

#include <functional>

namespace reprise::detail {

/// Fills in a `retry_result` from what steps and fallbacks yield.
template <class T>
struct result_builder {
    retry_result<T> result;

    run_summary& summary() noexcept { return result.summary_; }

    template <class Value>
    void set(Value&& value) {
        result.value_.emplace(std::forward<Value>(value));
        result.valid_ = true;
    }

    /// Takes what an attempt yielded, and tells `run` whether it was a success.
    template <class Yield, class Rejects>
    // NOLINTNEXTLINE(*-missing-std-forward)
    BOOST_FORCEINLINE bool judge(Yield&& yielded, Rejects& rejects, retry_run& run) {
        if constexpr (unwrapped<Yield>::is_outcome) {
            if (!yielded) {
                run.fail(std::move(yielded.error()));
                return false;
            }
        }
        take(yielded);
        if constexpr (!std::is_same_v<Rejects, absent>) {
            result.valid_ = false;
            if (auto objection = objection_to(rejects(std::as_const(*result.value_)))) {
                run.fail(std::move(*objection));
                return false;
            }
            result.valid_ = true;
        } else if constexpr (may_hold_error<Yield>) {
            if (auto error = yielded_error(*result.value_)) {
                result.valid_ = false;
                run.fail_with_yielded(std::move(*error));
                return false;
            }
        }
        return true;
    }

    /// A caller that does not catch must be told by value that no attempt was made.
    void stand_in_for_no_attempt(retry_run& run) {
        if (const auto code = run.why_none_was_made()) {
            if (auto made = yield_of_error<T>(code)) {
                result.value_.emplace(std::move(*made));
                run.hold_yield();
            }
        }
    }

    /// Makes a value of the error that was last yielded, if the loop ended with that.
    void keep_yielded_error() noexcept { result.valid_ = summary().keeps_yield(); }

    /// Moves the value out of `yielded`. Throws if that holds a failure.
    template <class Yield>
    void take(Yield& yielded) {
        if constexpr (!unwrapped<Yield>::is_outcome) {
            set(std::move(yielded));
        } else if constexpr (std::is_void_v<T>) {
            yielded.value();
            set(std::monostate());
        } else {
            set(std::move(yielded.value()));
        }
    }

    static std::optional<failure> objection_to(std::optional<failure> verdict) { return verdict; }

    static std::optional<failure> objection_to(bool rejected) {
        if (!rejected) {
            return std::nullopt;
        }
        return failure(failure_kind::validation, "The result was rejected.");
    }
};

/// The current attempt, unless the step has no use for it.
template <class Step>
auto argument_for([[maybe_unused]] retry_run& run) {
    if constexpr (takes_attempt<Step>) {
        return run.current_attempt();
    } else {
        return absent();
    }
}

template <class T, class Step, class Rejects>
asio::awaitable<bool> judge_into(Step& step, attempt current, Rejects& rejects, retry_run& run,
                                 result_builder<T>& built) {
    auto running = run_step(step, std::move(current));
    auto yielded = co_await std::move(running);
    result_builder<T> of_loser;
    co_return (run.is_won() ? of_loser : built).judge(std::move(yielded), rejects, run);
}

template <class T, class Step, class Rejects>
asio::awaitable<bool> run_race(Step& step, Rejects& rejects, retry_run& run,
                               result_builder<T>& built) {
    return run.race(
        [&](attempt current) { return judge_into(step, std::move(current), rejects, run, built); });
}

template <class T, class Fallback>
asio::awaitable<void> run_fallback(Fallback& fallback, retry_run& run, result_builder<T>& built) {
    if constexpr (is_step<Fallback>) {
        auto running = run_step(fallback, run.fallback_attempt());
        auto yielded = co_await std::move(running);
        built.take(yielded);
    } else if constexpr (std::constructible_from<storable<T>, Fallback>) {
        built.set(std::move(fallback));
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
    result_builder<T> built;
    try {
        run.start();
        for (;;) {
            if (run.must_pause()) {
                if (run.pause_is_timer_wait()) {
                    co_await run.timer_wait();
                } else {
                    co_await run.pause();
                }
            }
            if (!run.begin_attempt()) {
                break;
            }
            bool succeeded = false;
            try {
                if (run.is_raced()) {
                    succeeded = co_await run_race(step, rejects, run, built);
                } else {
                    // Named, since a step may take it by reference.
                    auto current = argument_for<Step>(run);
                    if constexpr (std::is_void_v<yield_of<Step>>) {
                        co_await call_step(step, std::move(current));
                        succeeded = built.judge(std::monostate(), rejects, run);
                    } else {
                        succeeded =
                            built.judge(co_await call_step(step, std::move(current)), rejects, run);
                    }
                }
            } catch (...) {
                run.fail_with_current_exception();
            }
            if (succeeded) {
                run.succeed(built.summary());
                co_return std::move(built.result);
            }
            const asio::cancellation_state cancellation =
                co_await asio::this_coro::cancellation_state;
            run.settle(cancellation.cancelled() != asio::cancellation_type::none);
        }
        if constexpr (may_hold_error<yield_of<Step>> && std::is_same_v<Rejects, absent>) {
            built.stand_in_for_no_attempt(run);
        }
        if (run.give_up(built.summary(), has_fallback)) {
            if constexpr (has_fallback) {
                co_await run_fallback(fallback, run, built);
            }
        } else {
            built.keep_yielded_error();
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
