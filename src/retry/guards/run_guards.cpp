// SPDX-License-Identifier: BSL-1.0

#include "retry/guards/run_guards.hpp"

#include "async/stopwatch.hpp"
#include "retry/policy/policy_settings.hpp"

namespace reprise::detail {

asio::awaitable<void> run_guards::take_place() {
    const auto& policy = settings_of(decisions_->policy());
    if (!policy.limit) {
        co_return;
    }
    place = policy.limit->try_acquire();
    if (const auto deadline = decisions_->deadline(); deadline && !place) {
        co_await run_until(*policy.clock, *deadline, queue_in(*policy.limit));
    } else if (!place) {
        co_await queue_in(*policy.limit);
    }
}

asio::awaitable<void> run_guards::queue_in(const concurrency_limit& limit) {
    place = co_await limit.acquire();
}

stop_reason run_guards::admit() {
    const auto& policy = settings_of(decisions_->policy());
    if (policy.deadline && policy.clock->now() >= decisions_->deadline()) {
        return stop_reason::deadline;
    }
    const auto& guard = policy.breaker ? policy.breaker : policy.health;
    while (guard && !permit &&
           (policy.breaker || decisions_->alternative() < policy.alternatives)) {
        permit = access::borrow_permit(guard->for_alternative(decisions_->alternative()), *trace_);
        if (!permit && !decisions_->pass_over_alternative()) {
            return stop_reason::circuit_open;
        }
    }
    return stop_reason::none;
}

void run_guards::on_success() {
    place = {};
    permit.report(true, *trace_);
    if (const auto& throttle = settings_of(decisions_->policy()).throttle) {
        throttle->for_alternative(decisions_->alternative()).record_success();
    }
}

retry_decision run_guards::decide_on_failure() {
    const failure& error = *decisions_->last_failure();
    const int alternative = decisions_->alternative();
    place = {};
    report(permit, error);
    const auto decision = decisions_->decide(settings_of(decisions_->policy()).clock->now());
    if (decisions_->alternative() != alternative) {
        permit.report(!counts_as_outage(error.kind), *trace_);
    }
    return decision;
}

void run_guards::report(circuit_breaker::permit& held, const failure& error) const {
    if (error.scope == failure_scope::machine || error.code == failure_code::superseded) {
        held = {};
    } else if (settings_of(decisions_->policy()).breaker) {
        held.report(!counts_as_outage(error.kind), *trace_);
    }
}

} // namespace reprise::detail
