// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/service_failures.hpp"

#include "retry/failure/failure_facts.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"
#include "workflow/task/task_progress.hpp"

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
                                                  time_point last_served) {
    using weight = service_failure::weight;
    const auto& policy = settings_of(failed_in.policy);
    // A deadline can pass in the queue for a place, behind attempts that hang.
    const bool was_tried =
        cause.kind == failure_kind::timeout ||
        std::ranges::any_of(task.attempts, [&](const stored_attempt& one) {
            return one.round == task.round && is_part_of(one.step, failed_in.name);
        });
    const duration closed = closed_for(policy);
    if (was_tried && !may_be_outage(failed_in, cause) &&
        (closed == duration::zero() || !counts_as_outage(cause.kind))) {
        return std::nullopt;
    }
    service_failure found{failed_in.name, task.number, cause.message, now,
                          weight::usual,  {},          now + closed};
    // One model's wait says nothing of when another is back.
    const duration hint =
        policy.alternatives == 0 ? cause.retry_after.value_or(duration()) : duration();
    found.named_time = hint > duration::zero() ? now + hint : time_point();
    const bool is_never_the_items =
        failed_in.has_outages &&
        (cause.kind == failure_kind::network || cause.kind == failure_kind::rate_limit);
    if (!was_tried || (is_never_the_items && hint > std::chrono::minutes(1))) {
        found.says = weight::certain;
        found.reason = was_tried ? found.reason : "its circuit breaker is open";
    } else if (!is_never_the_items &&
               std::ranges::any_of(task.attempts, [&](const stored_attempt& one) {
                   return is_part_of(one.step, failed_in.name) &&
                          one.record.failed_at < last_served &&
                          counts_as_outage(one.record.error->kind);
               })) {
        const bool is_unavailable =
            cause.http_status == 502 || cause.http_status == 503 || cause.http_status == 529;
        found.says = is_unavailable ? weight::slight : weight::none;
    }
    return found;
}

bool shows_an_answer(const failure& cause) noexcept {
    return !counts_as_outage(cause.kind) && !was_never_asked(cause);
}

bool has_failed_so_for_good(const task_record& task, const step& failed_in) {
    return is_retried_letter(task) &&
           std::ranges::any_of(task.attempts, [&](const stored_attempt& one) {
               return one.round < task.round && is_part_of(one.step, failed_in.name) &&
                      counts_as_outage(one.record.error->kind);
           });
}

} // namespace reprise::detail
