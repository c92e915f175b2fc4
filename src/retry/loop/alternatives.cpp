// SPDX-License-Identifier: BSL-1.0

#include "retry/loop/alternatives.hpp"

#include "retry/policy/policy_settings.hpp"

#include <algorithm>
#include <limits>

namespace reprise::detail {
namespace {

bool is_in(std::span<const attempt_record> round, int alternative) {
    return std::ranges::find(round, alternative, &attempt_record::alternative) != round.end();
}

/// The least tried of those that are not in the round, nor known to be down; else the present one.
int alternative_for_hedge(const retry_state& decisions, std::span<const attempt_record> round,
                          time_point now) {
    const auto& policy = settings_of(decisions.policy());
    const auto& guard = policy.breaker ? policy.breaker : policy.health;
    int chosen = decisions.alternative();
    int fewest_runs = std::numeric_limits<int>::max();
    for (int next = chosen + 1; next <= policy.alternatives && fewest_runs > 0; ++next) {
        const experience known = experience_of(decisions, next);
        if (!known.is_hopeless && known.free_at <= now && known.runs < fewest_runs &&
            !is_in(round, next) &&
            (!guard || guard->for_alternative(next).state() != circuit_state::open)) {
            chosen = next;
            fewest_runs = known.runs;
        }
    }
    return chosen;
}

} // namespace

experience experience_of(const retry_state& decisions, int alternative) {
    experience known;
    for (const attempt_record& record : decisions.attempts()) {
        if (record.alternative == alternative && record.error) {
            ++known.runs;
            known.is_hopeless = known.is_hopeless || !decisions.retries(*record.error);
            if (const auto asked = record.error->retry_after) {
                known.free_at = std::max(
                    known.free_at, record.failed_at + std::clamp(*asked, {}, longest_duration));
            }
        }
    }
    return known;
}

std::optional<chosen_alternative> next_alternative(const retry_state& decisions,
                                                   bool has_count_left, time_point now) {
    const int last = settings_of(decisions.policy()).alternatives;
    for (int next = decisions.alternative() + 1; next <= last; ++next) {
        const experience known = experience_of(decisions, next);
        const duration wait = std::max(known.free_at, now) - now;
        const bool is_too_late = wait > duration::zero() && wait >= decisions.longest_wait(now);
        if (!known.is_hopeless && (known.runs == 0 || has_count_left) && !is_too_late) {
            return chosen_alternative{next, wait};
        }
    }
    return std::nullopt;
}

std::optional<attempt_record> choose_hedge(const retry_state& decisions,
                                           std::span<const attempt_record> round, time_point now) {
    const auto& policy = settings_of(decisions.policy());
    const int chosen = alternative_for_hedge(decisions, round, now);
    const int runs = static_cast<int>(decisions.attempts().size() + round.size());
    // Each alternative keeps the one run that it adds.
    int reserved = 0;
    for (int other = decisions.alternative() + 1; other <= policy.alternatives; ++other) {
        if (other != chosen && !is_in(round, other) && experience_of(decisions, other).runs == 0) {
            ++reserved;
        }
    }
    const bool is_unwelcome = std::ranges::any_of(round, [&](const attempt_record& record) {
        return record.error && record.alternative == chosen &&
               (record.error->retry_after || !decisions.retries(*record.error));
    });
    if (std::ssize(round) > policy.hedge.max_hedges() ||
        runs >= decisions.policy().max_runs() - reserved ||
        now >= decisions.deadline().value_or(time_point::max()) || is_unwelcome ||
        (policy.throttle &&
         !policy.throttle->for_alternative(decisions.alternative()).try_take())) {
        return std::nullopt;
    }
    return attempt_record{runs + 1, chosen};
}

} // namespace reprise::detail
