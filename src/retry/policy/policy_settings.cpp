// SPDX-License-Identifier: BSL-1.0

#include "retry/policy/policy_settings.hpp"

#include <algorithm>
#include <random>

namespace reprise::detail {
namespace {

double unseeded_draw() {
    thread_local std::minstd_rand generator(std::random_device{}());
    return std::uniform_real_distribution<double>()(generator);
}

} // namespace

BOOST_NOINLINE const policy_settings& default_settings() noexcept {
    static const policy_settings defaults;
    return defaults;
}

void policy_settings::derive() noexcept {
    const policy_settings& reasks = reprompt ? settings_of(*reprompt) : default_settings();
    is_raced = timeout || has_deadline_or_hedge();
    has_limits = is_raced || breaker || health || throttle || limit;
    cap = max_delay.value_or(backoff.name() == "schedule" ? longest_duration : usual_cap);
    has_budget = time_budget || max_total_wait || reasks.has_budget;
    has_jitter = jitter.shape_ != jitter::shape::none;
    has_listeners = !on_retry.empty() || reasks.has_listeners;
    has_repair = repair || reasks.has_repair;
}

bool policy_settings::retries(const failure& error) const {
    if (error.permanent || (!retries_invalid_answers && error.kind < failure_kind::command)) {
        return false;
    }
    if (retried_kinds.test(static_cast<std::size_t>(error.kind))) {
        return true;
    }
    return treatment_of(error.kind) != treatment::stop &&
           (!retries_selectively || std::ranges::any_of(retry_predicates, [&](const auto& matches) {
               return matches(error);
           }));
}

bool policy_settings::drains_throttle(const failure& error, int alternative) const {
    return throttle && error.scope != failure_scope::machine && counts_as_outage(error.kind) &&
           !throttle->for_alternative(alternative).record_failure();
}

duration policy_settings::jittered(duration delay, std::span<const attempt_record> history,
                                   const policy_settings& whole) const {
    const failure& error = history.back().error.value(); // NOLINT(*-unchecked-optional-access)
    const double draw = std::clamp(whole.random ? whole.random() : unseeded_draw(), 0.0, 1.0);
    const double amount = jitter.amount_;
    double seconds = to_seconds(delay);
    switch (jitter.shape_) {
    case jitter::shape::none:
        break;
    case jitter::shape::proportional:
        seconds *= 1 + (amount * (draw - 0.5));
        break;
    case jitter::shape::additive:
        seconds = to_seconds(std::max(delay, error.retry_after.value_or(delay))) + (amount * draw);
        break;
    case jitter::shape::full:
        seconds *= draw;
        break;
    case jitter::shape::decorrelated: {
        const duration first = backoff.delay(1, cap, error);
        const duration previous = history.size() > 1 ? history[history.size() - 2].delay : first;
        const double most = 3 * to_seconds(std::max(previous, first));
        seconds = to_seconds(first) + ((most - to_seconds(first)) * draw);
    }
    }
    return std::min(cap, from_seconds(seconds));
}

} // namespace reprise::detail
