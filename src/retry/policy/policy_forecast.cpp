// SPDX-License-Identifier: BSL-1.0

// What a policy can do at most, worked out without running it.

#include <reprise/retry/retry_state.hpp>

#include "retry/policy/policy_settings.hpp"

#include <limits>

namespace reprise {
namespace {

failure typical_failure() {
    return {failure_kind::network, ""};
}

/// Fails one lane of a policy every time, and lists the first `limit` waits that it grants.
std::vector<duration> waits_of_lane(const retry_policy& lane, std::size_t limit) {
    const auto& given = detail::settings_of(lane);
    retry_state state(retry_policy()
                          .max_attempts(given.max_attempts)
                          .backoff(given.backoff)
                          .jitter(given.jitter)
                          .max_delay(given.cap)
                          .random([] { return 1.0; }));
    std::vector<duration> waits;
    while (waits.size() < limit) {
        const auto decision = state.on_failure(typical_failure(), time_point());
        if (!decision.retry()) {
            break;
        }
        waits.push_back(decision.delay);
    }
    return waits;
}

duration total_budget(const retry_policy& policy) {
    const auto& given = detail::settings_of(policy);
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
    const auto& given = detail::settings_of(lane);
    if (waits.size() == simulated) {
        const auto last = std::max(
            waits.back(), given.backoff.delay(given.max_attempts, given.cap, typical_failure()));
        seconds += to_seconds(last) *
                   static_cast<double>(given.max_attempts - 1 - static_cast<int>(simulated));
    }
    return std::min(from_seconds(seconds), total_budget(lane));
}

} // namespace

int retry_policy::max_runs() const noexcept {
    const auto& given = settings();
    const std::int64_t reasks =
        given.reprompt ? detail::settings_of(*given.reprompt).max_attempts - 1 : 0;
    return static_cast<int>(std::min<std::int64_t>(reasks + given.max_attempts + given.alternatives,
                                                   std::numeric_limits<int>::max()));
}

std::vector<duration> retry_policy::delays(std::size_t limit) const {
    std::vector<duration> granted;
    duration total{};
    const auto add_lane = [&](const retry_policy& lane) {
        const auto budget = std::min(total_budget(*this), total_budget(lane));
        for (const auto wait : waits_of_lane(lane.jitter(jitter::none()), limit - granted.size())) {
            if (total + wait > budget) {
                break;
            }
            total += wait;
            granted.push_back(wait);
        }
    };
    add_lane(*this);
    if (const auto& reasks = settings().reprompt) {
        add_lane(*reasks);
    }
    return granted;
}

duration retry_policy::longest_total_wait() const {
    const auto& reasks = settings().reprompt;
    return std::min(total_budget(*this),
                    longest_wait_of_lane(*this) +
                        (reasks ? longest_wait_of_lane(*reasks) : duration::zero()));
}

} // namespace reprise
