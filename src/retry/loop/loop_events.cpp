// SPDX-License-Identifier: BSL-1.0

#include "retry/loop/loop_events.hpp"

#include "retry/failure/usage_fields.hpp"
#include "retry/policy/policy_settings.hpp"
#include "trace/emit.hpp"

namespace reprise::detail {
namespace {

void tell_listeners(const retry_policy& policy, const attempt_record& failed) {
    for (const auto& notice : settings_of(policy).on_retry) {
        try {
            notice(failed);
        } catch (...) { // NOLINT(bugprone-empty-catch): a listener never changes a result.
        }
    }
}

} // namespace

void trace_start(const trace_scope& trace, const retry_policy& policy) {
    emit(trace, "step_start", [](json::object& /*data*/) {});
    if (trace && policy.max_runs() > 1) {
        emit(trace, "refine_start", [&](json::object& data) {
            data["max_attempts"] = policy.max_runs();
            data["backoff"] = settings_of(policy).backoff.name();
        });
    }
}

void trace_retry_start(const trace_scope& trace, int number, const retry_policy& policy,
                       bool is_hedge) {
    emit(trace, "retry_start", [&](json::object& data) {
        data["attempt"] = number;
        data["max_attempts"] = policy.max_runs();
        if (is_hedge) {
            data["hedge"] = true;
        }
    });
}

void trace_failure(const trace_scope& trace, const attempt_record& failed,
                   retry_decision decision) {
    if (const auto& error = failed.error) {
        emit(trace, "retry_attempt", [&](json::object& data) {
            data["attempt"] = failed.number;
            data["reason"] = error->message;
            data["error_type"] = error->error_type();
            data["kind"] = to_string(error->kind);
            if (error->retry_after) {
                data["retry_after_s"] = seconds_value(*error->retry_after);
            }
            if (decision.retry()) {
                data["delay_s"] = seconds_value(decision.delay);
            }
        });
    }
}

void trace_beside(const trace_scope& trace, const attempt_record& lost) {
    if (!lost.superseded()) {
        trace_failure(trace, lost, {stop_reason::attempts, {}}); // No wait is its doing.
        return;
    }
    emit(trace, "attempt_superseded", [&](json::object& data) {
        data["attempt"] = lost.number;
        write_usage(lost.error->usage(), data);
    });
}

void announce_failure(const trace_scope& trace, const retry_state& decisions,
                      retry_decision decision) {
    const attempt_record& failed = decisions.attempts().back();
    trace_failure(trace, failed, decision);
    if (decision.retry()) {
        tell_listeners(decisions.policy(), failed);
    }
    if (decision.retry() && &decisions.governing_policy() != &decisions.policy()) {
        tell_listeners(decisions.governing_policy(), failed);
    }
}

void trace_repair_start(const trace_scope& trace, int failed_attempt) {
    emit(trace, "repair_start", [&](json::object& data) { data["attempt"] = failed_attempt; });
}

void trace_repair_end(const trace_scope& trace, const attempt_record& repaired) {
    emit(trace, "repair_end", [&](json::object& data) {
        data["attempt"] = repaired.number;
        data["success"] = !repaired.repair->error;
        if (const auto& error = repaired.repair->error) {
            data["reason"] = error->message;
            data["kind"] = to_string(error->kind);
        }
    });
}

void trace_fallback(const trace_scope& trace, stop_reason reason) {
    emit(trace, "fallback", [&](json::object& data) { data["stop_reason"] = to_string(reason); });
}

void trace_success(const trace_scope& trace, std::span<const attempt_record> history) {
    const bool won_a_race = history.size() > 1 && history[history.size() - 2].beside;
    trace_end(trace, std::max<std::size_t>(history.size(), 1), stop_reason::none,
              won_a_race ? history.back().number : 0);
}

void trace_end(const trace_scope& trace, std::size_t attempts, stop_reason reason, int winner) {
    emit(trace, "step_end", [&](json::object& data) {
        data["success"] = reason == stop_reason::none;
        data["total_attempts"] = static_cast<std::int64_t>(attempts);
        if (reason != stop_reason::none) {
            data["stop_reason"] = to_string(reason);
        }
        if (winner > 0) {
            data["winner"] = winner;
        }
    });
}

void trace_cancelled(const trace_scope& trace, std::size_t attempts) {
    emit(trace, "step_end", [&](json::object& data) {
        data["success"] = false;
        data["total_attempts"] = static_cast<std::int64_t>(attempts);
        data["cancelled"] = true;
    });
}

} // namespace reprise::detail
