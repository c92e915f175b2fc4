// SPDX-License-Identifier: BSL-1.0

#include "retry/loop_events.hpp"

#include "retry/policy_settings.hpp"
#include "retry/usage_fields.hpp"
#include "trace/emit.hpp"
#include "trace/event_fields.hpp"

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
    if (!trace) {
        return;
    }
    flat_events::emit(trace, "step_start", {});
    if (policy.max_runs() > 1) {
        flat_events::emit(
            trace, "refine_start",
            {{"max_attempts", policy.max_runs()}, {"backoff", settings_of(policy).backoff.name()}});
    }
}

void trace_retry_start(const trace_scope& trace, int number, const retry_policy& policy,
                       bool is_hedge) {
    if (trace) {
        flat_events::emit(trace, "retry_start",
                          {{"attempt", number},
                           {"max_attempts", policy.max_runs()},
                           {"hedge", only_if(is_hedge, true)}});
    }
}

void trace_failure(const trace_scope& trace, const attempt_record& failed,
                   retry_decision decision) {
    if (const auto& error = failed.error) {
        const auto hint = error->retry_after;
        flat_events::emit(trace, "retry_attempt",
                          {{"attempt", failed.number},
                           {"reason", std::string_view(error->message)},
                           {"error_type", error->error_type()},
                           {"kind", to_string(error->kind)},
                           {"retry_after_s", only_if(hint.has_value(), hint.value_or(duration()))},
                           {"delay_s", only_if(decision.retry(), decision.delay)}});
    }
}

void trace_beside(const trace_scope& trace, const attempt_record& lost) {
    if (!lost.superseded()) {
        trace_failure(trace, lost, {stop_reason::attempts, {}}); // No wait is its doing.
        return;
    }
    emit(trace, "attempt_superseded", [&](json::object& data) {
        data["attempt"] = lost.number;
        write_usage(lost.error->usage, data);
    });
}

void announce_failure(const trace_scope& trace, const retry_policy& policy,
                      const retry_state& decisions, retry_decision decision) {
    const auto& own = settings_of(policy);
    const bool has_reasks = own.reprompt && &*own.reprompt == &decisions.governing_policy();
    const attempt_record& failed = decisions.attempts().back();
    trace_failure(trace, failed, decision);
    if (decision.retry()) {
        tell_listeners(policy, failed);
    }
    if (decision.retry() && has_reasks) {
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

void trace_end(const trace_scope& trace, std::size_t attempts, stop_reason reason, int winner) {
    if (trace) {
        const bool succeeded = reason == stop_reason::none;
        flat_events::emit(trace, "step_end",
                          {{"success", succeeded},
                           {"total_attempts", static_cast<std::int64_t>(attempts)},
                           {"stop_reason", only_if(!succeeded, to_string(reason))},
                           {"winner", only_if(winner > 0, winner)}});
    }
}

void trace_cancelled(const trace_scope& trace, std::size_t attempts) {
    flat_events::emit(trace, "step_end",
                      {{"success", false},
                       {"total_attempts", static_cast<std::int64_t>(attempts)},
                       {"cancelled", true}});
}

} // namespace reprise::detail
