// SPDX-License-Identifier: BSL-1.0

#include "retry/policy/policy_forecast.hpp"

#include <reprise/retry/retry_state.hpp>

#include "retry/policy/policy_settings.hpp"

namespace reprise::detail {
namespace {

/// Fails one lane of a policy every time, and lists the first `limit` waits that it grants.
std::vector<duration> waits_of_lane(const retry_policy& lane, std::size_t limit) {
    const auto& given = settings_of(lane);
    retry_state state(retry_policy()
                          .max_attempts(given.max_attempts)
                          .backoff(given.backoff)
                          .jitter(given.jitter)
                          .max_delay(given.cap)
                          .random([] { return 1.0; }));
    std::vector<duration> waits;
    while (waits.size() < limit) {
        const auto decision = state.on_failure(failure(failure_kind::network, ""), time_point());
        if (!decision.retry()) {
            break;
        }
        waits.push_back(decision.delay);
    }
    return waits;
}

duration total_budget(const retry_policy& policy) {
    const auto& given = settings_of(policy);
    // A wait must end before the deadline.
    return std::min({given.time_budget.value_or(longest_duration),
                     given.max_total_wait.value_or(longest_duration),
                     given.deadline ? *given.deadline - duration(1) : longest_duration});
}

duration longest_wait_of_lane(const retry_policy& lane) {
    // By then every backoff has reached its cap, or is within a rounding of its last step.
    constexpr std::size_t simulated = 10'000;
    const auto waits = waits_of_lane(lane, simulated);
    double seconds = 0;
    for (const auto wait : waits) {
        seconds += to_seconds(wait);
    }
    const auto& given = settings_of(lane);
    if (waits.size() == simulated) {
        const auto last =
            std::max(waits.back(), given.backoff.delay(given.max_attempts, given.cap,
                                                       failure(failure_kind::network, "")));
        seconds += to_seconds(last) *
                   static_cast<double>(given.max_attempts - 1 - static_cast<int>(simulated));
    }
    return std::min(from_seconds(seconds), total_budget(lane));
}

} // namespace

std::vector<duration> forecast_delays(const retry_policy& policy, std::size_t limit) {
    std::vector<duration> granted;
    duration total{};
    const auto add_lane = [&](const retry_policy& lane) {
        const auto budget = std::min(total_budget(policy), total_budget(lane));
        for (const auto wait : waits_of_lane(lane.jitter(jitter::none()), limit - granted.size())) {
            if (total + wait > budget) {
                break;
            }
            total += wait;
            granted.push_back(wait);
        }
    };
    add_lane(policy);
    if (const auto& reasks = settings_of(policy).reprompt) {
        add_lane(*reasks);
    }
    return granted;
}

duration forecast_longest_wait(const retry_policy& policy) {
    const auto& reasks = settings_of(policy).reprompt;
    return std::min(total_budget(policy),
                    longest_wait_of_lane(policy) +
                        (reasks ? longest_wait_of_lane(*reasks) : duration::zero()));
}

} // namespace reprise::detail
