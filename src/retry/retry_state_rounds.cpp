// SPDX-License-Identifier: BSL-1.0

// The decisions about attempts that run side by side.

#include <reprise/retry/retry_state.hpp>

#include "retry/policy_settings.hpp"

#include <algorithm>
#include <tuple>

namespace reprise {

std::optional<attempt_record> retry_state::on_slow(std::span<const attempt_record> round,
                                                   time_point now) {
    const auto& policy = detail::settings_of(policy_);
    const int alternative = alternative_for_hedge(round);
    const bool is_unwelcome = std::ranges::any_of(round, [&](const attempt_record& record) {
        return record.error && record.alternative == alternative &&
               (record.error->retry_after || !retries(*record.error));
    });
    if (std::cmp_greater(round.size(), policy.hedge.max_hedges()) || !has_runs_left(round.size()) ||
        now >= deadline_ || is_unwelcome ||
        (policy.throttle && !policy.throttle->for_alternative(alternative_).try_take())) {
        return std::nullopt;
    }
    return attempt_record{
        static_cast<int>(history_.size() + round.size()) + 1, alternative, std::nullopt, {}, {}};
}

/// The next that the round has not tried and that is not known to be down; else the present one.
int retry_state::alternative_for_hedge(std::span<const attempt_record> round) const {
    const auto& policy = detail::settings_of(policy_);
    const auto& guard = policy.breaker ? policy.breaker : policy.health;
    for (int next = alternative_ + 1; next <= policy.alternatives; ++next) {
        const bool is_hopeless = std::ranges::any_of(history_, [&](const attempt_record& record) {
            return record.alternative == next && record.error && !retries(*record.error);
        });
        if (!is_hopeless &&
            std::ranges::find(round, next, &attempt_record::alternative) == round.end() &&
            (!guard || guard->for_alternative(next).state() != circuit_state::open)) {
            return next;
        }
    }
    return alternative_;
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
            note_beside(std::move(record));
        }
    }
    alternative_ = winner->alternative;
    history_.push_back(std::move(*winner));
}

void retry_state::note_beside(attempt_record&& record) {
    if (record.superseded()) {
        history_.push_back(std::move(record));
        return;
    }
    failure& error = record.error.value();
    drains_throttle(error, record.alternative);
    note(std::move(error), record.alternative, record.failed_at, {});
    history_.back().number = record.number;
}

} // namespace reprise
