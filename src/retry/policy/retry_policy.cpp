// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/retry_policy.hpp>

#include "retry/policy/policy_forecast.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/require.hpp"

#include <algorithm>
#include <limits>

namespace reprise {

using detail::changed;
using detail::checked_duration;
using detail::require;
using detail::settings_of;

retry_policy retry_policy::for_services() {
    static const retry_policy patient =
        retry_policy().backoff(backoff::service()).jitter(jitter::proportional());
    return patient;
}

retry_policy retry_policy::once() {
    static const retry_policy single = retry_policy().max_attempts(1);
    return single;
}

retry_policy retry_policy::max_attempts(int runs) const {
    require(runs >= 1, "max_attempts counts the first run too, so it must be at least 1");
    return changed(*this, [&](auto& s) { s.max_attempts = runs; });
}

retry_policy retry_policy::max_retries(int retries) const {
    require(retries >= 0, "max_retries may not be negative");
    return max_attempts(std::min(retries, std::numeric_limits<int>::max() - 1) + 1);
}

retry_policy retry_policy::backoff(reprise::backoff delays) const {
    return changed(*this, [&](auto& s) { s.backoff = std::move(delays); });
}

retry_policy retry_policy::jitter(reprise::jitter spread) const {
    return changed(*this, [&](auto& s) { s.jitter = spread; });
}

retry_policy retry_policy::max_delay(duration cap) const {
    return changed(*this, [&](auto& s) { s.max_delay = checked_duration(cap, "max_delay"); });
}

retry_policy retry_policy::max_hint(duration longest) const {
    return changed(*this, [&](auto& s) { s.max_hint = checked_duration(longest, "max_hint"); });
}

retry_policy retry_policy::hint_replaces_backoff(bool replaces) const {
    return changed(*this, [&](auto& s) { s.hint_replaces_backoff = replaces; });
}

retry_policy retry_policy::time_budget(duration budget) const {
    return changed(*this,
                   [&](auto& s) { s.time_budget = checked_duration(budget, "time_budget"); });
}

retry_policy retry_policy::max_total_wait(duration total) const {
    return changed(*this,
                   [&](auto& s) { s.max_total_wait = checked_duration(total, "max_total_wait"); });
}

retry_policy retry_policy::timeout(duration limit) const {
    require(limit > duration::zero(), "timeout must be above zero");
    return changed(*this, [&](auto& s) { s.timeout = checked_duration(limit, "timeout"); });
}

retry_policy retry_policy::deadline(duration limit) const {
    require(limit > duration::zero(), "deadline must be above zero");
    return changed(*this, [&](auto& s) { s.deadline = checked_duration(limit, "deadline"); });
}

retry_policy retry_policy::hedge(reprise::hedge when) const {
    return changed(*this, [&](auto& s) { s.hedge = std::move(when); });
}

retry_policy retry_policy::stop_on_no_progress(bool stop) const {
    return changed(*this, [&](auto& s) { s.stop_on_no_progress = stop; });
}

retry_policy retry_policy::retry_on(const std::vector<failure_kind>& kinds) const {
    return changed(*this, [&](auto& s) {
        s.retries_selectively = true;
        for (const auto kind : kinds) {
            s.retried_kinds.set(static_cast<std::size_t>(kind));
        }
    });
}

retry_policy retry_policy::retry_on(std::initializer_list<failure_kind> kinds) const {
    return retry_on(std::vector(kinds));
}

retry_policy retry_policy::retry_on(failure_kind kind) const {
    return retry_on(std::vector{kind});
}

retry_policy retry_policy::retry_on(std::function<bool(const failure&)> matches) const {
    require(matches != nullptr, "the predicate of retry_on may not be empty");
    return changed(*this, [&](auto& s) {
        s.retries_selectively = true;
        s.retry_predicates.push_back(std::move(matches));
    });
}

retry_policy retry_policy::pass_failure_context(bool pass) const {
    return changed(*this, [&](auto& s) { s.pass_failure_context = pass; });
}

retry_policy retry_policy::feedback(feedback_format format) const {
    require(format != nullptr, "the feedback format may not be empty");
    return changed(*this, [&](auto& s) { s.feedback = std::move(format); });
}

retry_policy retry_policy::on_retry(std::function<void(const attempt_record&)> notice) const {
    require(notice != nullptr, "the function of on_retry may not be empty");
    return changed(*this, [&](auto& s) { s.on_retry.push_back(std::move(notice)); });
}

retry_policy retry_policy::repairing(detail::repair_step step, on_failed_repair then) const {
    return changed(*this, [&](auto& s) {
        s.repair = std::move(step);
        s.after_failed_repair = then;
    });
}

retry_policy retry_policy::on_exhaustion(exhaustion action) const {
    return changed(*this, [&](auto& s) { s.on_exhaustion = action; });
}

retry_policy retry_policy::raise_as(std::string error_type) const {
    require(!error_type.empty(), "the type of an error needs a name");
    return changed(*this, [&](auto& s) {
        s.on_exhaustion = exhaustion::raise;
        s.raised_type = std::move(error_type);
    });
}

retry_policy retry_policy::falling_back() const {
    return changed(*this, [](auto& s) {
        s.on_exhaustion = exhaustion::fallback;
        if (s.reprompt && settings_of(*s.reprompt).raises()) {
            s.reprompt = s.reprompt->falling_back();
        }
    });
}

retry_policy retry_policy::reprompt(retry_policy reasks) const {
    require(!settings_of(reasks).reprompt, "a reprompt policy may not have one of its own");
    return changed(*this, [&](auto& s) { s.reprompt = std::move(reasks); });
}

retry_policy retry_policy::alternatives(int count) const {
    require(count >= 0, "the number of alternatives may not be negative");
    return changed(*this, [&](auto& s) { s.alternatives = count; });
}

retry_policy retry_policy::skip_while_down(circuit_breaker health) const {
    return changed(*this, [&](auto& s) { s.health = std::move(health); });
}

retry_policy retry_policy::breaker(circuit_breaker shared) const {
    return changed(*this, [&](auto& s) { s.breaker = std::move(shared); });
}

retry_policy retry_policy::throttle(retry_throttle shared) const {
    return changed(*this, [&](auto& s) { s.throttle = std::move(shared); });
}

retry_policy retry_policy::concurrency_limit(reprise::concurrency_limit shared) const {
    return changed(*this, [&](auto& s) { s.limit = std::move(shared); });
}

retry_policy retry_policy::clock(std::shared_ptr<reprise::clock> time) const {
    require(time != nullptr, "the clock may not be null");
    return changed(*this, [&](auto& s) { s.clock = std::move(time); });
}

retry_policy retry_policy::random(std::function<double()> draw) const {
    require(draw != nullptr, "the source of randomness may not be empty");
    return changed(*this, [&](auto& s) { s.random = std::move(draw); });
}

int retry_policy::max_runs() const noexcept {
    const auto& given = settings_of(*this);
    const std::int64_t reasks = given.reprompt ? settings_of(*given.reprompt).max_attempts - 1 : 0;
    return static_cast<int>(std::min<std::int64_t>(reasks + given.max_attempts + given.alternatives,
                                                   std::numeric_limits<int>::max()));
}

std::vector<duration> retry_policy::delays(std::size_t limit) const {
    return detail::forecast_delays(*this, limit);
}

duration retry_policy::longest_total_wait() const {
    return detail::forecast_longest_wait(*this);
}

} // namespace reprise
