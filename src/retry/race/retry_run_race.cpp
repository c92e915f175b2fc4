// SPDX-License-Identifier: BSL-1.0

// The part of a run that has a timeout, a deadline or a hedge.

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/retry/detail/retry_run.hpp>

#include "retry/loop/loop_events.hpp"
#include "retry/loop/run_state.hpp"
#include "retry/policy/policy_settings.hpp"

namespace reprise::detail {

asio::awaitable<bool> retry_run::race(judged_step step) {
    auto& self = *state_;
    self.extra->race = std::make_unique<attempt_race>(self.policy(), self.decisions, self.trace);
    attempt_race::starter start = [this, &step](racer& one) { return run_racer(step, one); };
    auto running = self.race()->run(std::move(start), std::move(self.extra->place));
    std::exception_ptr thrown;
    try {
        co_await std::move(running);
    } catch (...) {
        thrown = std::current_exception();
    }
    const bool is_won = self.race()->is_won();
    auto& round = self.race()->round();
    self.runs += std::max(static_cast<int>(round.size()) - 1, 0);
    if (thrown) {
        self.extra->race.reset();
        std::rethrow_exception(thrown);
    }
    // With no hedge, it goes on as any attempt does.
    if (round.size() == 1) {
        if (auto& error = round.front().error) {
            self.pending = std::make_unique<failure>(std::move(*error));
        }
        self.extra->race.reset();
    }
    co_return is_won;
}

asio::awaitable<outcome<void>> retry_run::run_racer(const judged_step& step, racer& one) {
    attempt current = current_attempt();
    current.number = state_->race()->round()[one.index].number;
    current.alternative = state_->race()->round()[one.index].alternative;
    current.racer_ = &one;
    bool succeeded = false;
    try {
        auto running = step(std::move(current));
        succeeded = co_await std::move(running);
    } catch (...) {
        fail_with_current_exception();
    }
    if (succeeded) {
        co_return outcome<void>();
    }
    state_->threw = state_->threw && one.cut == cut_by::nothing;
    const auto failed = std::move(state_->pending);
    co_return std::move(*failed);
}

bool retry_run::is_won() const noexcept {
    return state_ && state_->race() != nullptr && state_->race()->is_won();
}

std::vector<attempt_record> retry_run::end_round() {
    const auto race = std::move(state_->extra->race);
    for (racer& one : race->racers()) {
        const attempt_record& record = race->round()[one.index];
        auto& permit = one.index == 0 ? state_->extra->permit : one.permit;
        if (record.superseded()) {
            permit = {};
        } else if (record.error) {
            report_failure(permit, *record.error);
        } else {
            permit.report(true, state_->trace);
        }
    }
    if (race->is_won()) {
        state_->extra->permit = {};
    }
    return std::move(race->round());
}

int retry_run::record_round_won() {
    auto& decisions = state_->decisions;
    const std::size_t before = decisions.attempts().size();
    decisions.on_round_won(end_round());
    report_beside(before);
    return decisions.attempts().back().number;
}

retry_decision retry_run::record_round_lost() {
    auto& decisions = state_->decisions;
    const std::size_t before = decisions.attempts().size();
    const auto decision = decisions.on_round_lost(end_round(), state_->settings().clock->now());
    report_beside(before);
    return decision;
}

void retry_run::report_beside(std::size_t from) {
    const auto history = state_->decisions.attempts();
    for (const attempt_record& record : history.subspan(from, history.size() - from - 1)) {
        trace_beside(state_->trace, record);
        if (state_->journal() != nullptr) {
            state_->journal()->keep_beside(record);
        }
    }
}

} // namespace reprise::detail
