// SPDX-License-Identifier: BSL-1.0

#include "retry/loop/repair.hpp"

#include "retry/loop/loop_events.hpp"
#include "retry/race/attempt_race.hpp"

namespace reprise::detail {
namespace {

asio::awaitable<void> repair_into(const repair_step& step, attempt failed, repair_record& made) {
    try {
        auto running = step(std::move(failed));
        made.error = co_await std::move(running);
    } catch (...) {
        made.error = to_failure(std::current_exception());
    }
}

} // namespace

asio::awaitable<stop_reason> repair_last_failure(retry_state& decisions, attempt current) {
    const auto& policy = settings_of(decisions.policy());
    const trace_scope& trace = current.trace();
    current.number = decisions.attempts().back().number;
    current.alternative = decisions.attempts().back().alternative;
    current.failure_context = decisions.last_failure()->message;
    current.is_remedy = true;
    trace_repair_start(trace, current.number);
    const time_point began = policy.clock->now();
    repair_record made;
    auto running = repair_into(repairer_of(decisions.policy(), decisions.governing_policy()).repair,
                               std::move(current), made);
    if (const auto deadline = decisions.deadline(); deadline && policy.deadline) {
        const bool expired = co_await run_until(*policy.clock, *deadline, std::move(running));
        if (expired && made.error) {
            made.error = out_of_time("deadline", *policy.deadline);
        }
    } else {
        co_await std::move(running);
    }
    throw_if_cancelled(co_await asio::this_coro::cancellation_state);
    made.took = policy.clock->now() - began;
    const stop_reason stop = decisions.on_repair(std::move(made));
    trace_repair_end(trace, decisions.attempts().back());
    co_return stop;
}

} // namespace reprise::detail
