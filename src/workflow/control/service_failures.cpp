// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/service_failures.hpp"

#include "retry/failure/failure_facts.hpp"
#include "retry/policy/policy_settings.hpp"
#include "workflow/task/step_keys.hpp"

namespace reprise::detail {
namespace {

bool may_be_outage(const step& one, const failure& cause) noexcept {
    switch (one.has_outages ? cause.kind : failure_kind::command) {
    case failure_kind::network:
        return true;
    case failure_kind::timeout:
        return one.agent.empty() && one.members.empty(); // An agent's task may just be long.
    case failure_kind::rate_limit:
    case failure_kind::server_error:
    case failure_kind::invalid_response:
        return !cause.permanent;
    default:
        return false;
    }
}

/// Zero unless the breaker closes the way to all of the step's alternatives.
duration closed_for(const policy_settings& policy) {
    duration least = policy.breaker ? longest_duration : duration::zero();
    for (int number = 0; policy.breaker && number <= policy.alternatives; ++number) {
        least = std::min(least, policy.breaker->for_alternative(number).remaining_open());
    }
    return least;
}

} // namespace

std::optional<service_failure> as_service_failure(const task_record& task, const step& failed_in,
                                                  const failure& cause, time_point now,
                                                  const service_health& health) {
    using evidence = service_failure::evidence;
    const auto any_attempt = [&](auto matches) {
        return std::ranges::any_of(task.attempts, [&](const stored_attempt& one) {
            return is_part_of(one.step, failed_in.name) && matches(one, *one.record.error);
        });
    };
    const auto& policy = settings_of(failed_in.policy);
    const duration closed = closed_for(policy);
    const bool is_forbidden = cause.scope == failure_scope::unclear;
    // A deadline can pass in the queue for a place, behind attempts that hang.
    const bool was_tried = cause.kind == failure_kind::timeout ||
                           any_attempt([&](auto& one, auto&) { return one.round == task.round; });
    if (was_tried && !is_forbidden && !may_be_outage(failed_in, cause) &&
        (closed == duration::zero() || !counts_as_outage(cause.kind))) {
        return std::nullopt;
    }
    // One model's wait says nothing of when another is back.
    const duration asked =
        policy.alternatives == 0 ? cause.retry_after.value_or(duration()) : duration();
    service_failure found{task.number,
                          failed_in.name,
                          is_forbidden ? trouble::forbidden : trouble::outage,
                          evidence::usual,
                          now,
                          now,
                          was_tried ? cause.message : "its circuit breaker is open",
                          asked > duration::zero() ? now + asked : time_point(),
                          now + closed};
    const bool is_unreachable = failed_in.has_outages && (cause.kind == failure_kind::network ||
                                                          cause.kind == failure_kind::rate_limit);
    if (!was_tried || (is_unreachable && asked > std::chrono::minutes(1))) {
        found.weight = evidence::proof;
        return found;
    }
    // A dead letter can lose nothing by failing in the same way again.
    if (task.progress.failure.is_retried && !health.current_outage() &&
        any_attempt([&](auto& one, auto& error) {
            return one.round < task.round && counts_as_outage(error.kind);
        })) {
        return std::nullopt;
    }
    const bool says_it_is_down = is_unreachable || cause.http_status == 502 ||
                                 cause.http_status == 503 || cause.http_status == 529;
    if (!says_it_is_down && any_attempt([&](auto& one, auto& error) {
            return counts_as_outage(error.kind) &&
                   one.record.failed_at < health.last_answered(failed_in.name);
        })) {
        found.weight = evidence::none;
    }
    return found;
}

bool shows_an_answer(const failure& cause) noexcept {
    return !counts_as_outage(cause.kind) && !was_never_asked(cause);
}

} // namespace reprise::detail
