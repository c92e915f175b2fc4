// SPDX-License-Identifier: BSL-1.0

// The decisions about attempts that run side by side.

#include <reprise/retry/retry_state.hpp>

#include "retry/policy/policy_settings.hpp"

#include <algorithm>
#include <limits>
#include <tuple>

namespace reprise {
namespace {

bool is_in(std::span<const attempt_record> round, int alternative) {
    return std::ranges::find(round, alternative, &attempt_record::alternative) != round.end();
}

} // namespace

std::optional<attempt_record> retry_state::on_slow(std::span<const attempt_record> round,
                                                   time_point now) {
    const auto& policy = detail::settings_of(policy_);
    const int alternative = alternative_for_hedge(round, now);
    // Each alternative keeps the one run that it adds.
    std::size_t reserved = 0;
    for (int other = alternative_ + 1; other <= policy.alternatives; ++other) {
        reserved += other != alternative && !is_in(round, other) && experience_of(other).runs == 0
                        ? 1U
                        : 0U;
    }
    const bool is_unwelcome = std::ranges::any_of(round, [&](const attempt_record& record) {
        return record.error && record.alternative == alternative &&
               (record.error->retry_after || !retries(*record.error));
    });
    if (std::cmp_greater(round.size(), policy.hedge.max_hedges()) ||
        !has_runs_left(round.size() + reserved) || now >= deadline_ || is_unwelcome ||
        (policy.throttle && !policy.throttle->for_alternative(alternative_).try_take())) {
        return std::nullopt;
    }
    return attempt_record{
        static_cast<int>(history_.size() + round.size()) + 1, alternative, std::nullopt, {}, {}};
}

retry_state::experience retry_state::experience_of(int alternative) const {
    experience known;
    for (const attempt_record& record : attempts()) {
        if (record.alternative == alternative && record.error) {
            ++known.runs;
            known.is_hopeless = known.is_hopeless || !retries(*record.error);
            if (const auto hint = record.error->retry_after) {
                known.free_at = std::max(
                    known.free_at, record.failed_at + std::clamp(*hint, {}, longest_duration));
            }
        }
    }
    return known;
}

/// The least tried of those that are not in the round, nor known to be down; else the present one.
int retry_state::alternative_for_hedge(std::span<const attempt_record> round,
                                       time_point now) const {
    const auto& policy = detail::settings_of(policy_);
    const auto& guard = policy.breaker ? policy.breaker : policy.health;
    int chosen = alternative_;
    int fewest_runs = std::numeric_limits<int>::max();
    for (int next = alternative_ + 1; next <= policy.alternatives && fewest_runs > 0; ++next) {
        const experience known = experience_of(next);
        if (!known.is_hopeless && known.free_at <= now && known.runs < fewest_runs &&
            !is_in(round, next) &&
            (!guard || guard->for_alternative(next).state() != circuit_state::open)) {
            chosen = next;
            fewest_runs = known.runs;
        }
    }
    return chosen;
}

retry_decision retry_state::on_round_lost(std::vector<attempt_record> round, time_point now) {
    const auto weight = [&](const attempt_record& record) {
        const failure& error = record.error.value();
        return std::tuple(record.alternative == alternative_, !retries(error), error.retry_after,
                          record.failed_at, record.number);
    };
    const auto deciding = std::ranges::max_element(round, {}, weight);
    for (auto& record : round) {
        if (&record != &*deciding) {
            drains_throttle(record.error.value(), record.alternative);
            note_beside(std::move(record));
        }
    }
    const auto decision = on_failure(std::move(deciding->error.value()), now);
    history_.back().number = deciding->number;
    return decision;
}

void retry_state::on_round_won(std::vector<attempt_record> round) {
    const auto winner = std::ranges::find_if(round, &attempt_record::success);
    for (auto& record : round) {
        if (&record != &*winner) {
            if (!record.superseded()) {
                drains_throttle(record.error.value(), record.alternative);
            }
            note_beside(std::move(record));
        }
    }
    alternative_ = winner->alternative;
    history_.push_back(std::move(*winner));
}

void retry_state::note_beside(attempt_record&& record) {
    record.beside = true;
    const failure_kind kind = record.error.value().kind;
    lane_ = lane_of(kind);
    if (!record.superseded()) {
        // The first run of a later alternative is the one that it adds.
        const bool is_added =
            record.alternative > alternative_ && experience_of(record.alternative).runs == 0;
        count(kind);
        failures_[lane_] -= is_added ? 1 : 0;
        record.delay = {};
    }
    history_.push_back(std::move(record));
}

} // namespace reprise
