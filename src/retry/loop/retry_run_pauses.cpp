// SPDX-License-Identifier: BSL-1.0

// What a run does between its attempts: the journal, the repair, the delay, and the queue for a
// place.

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/retry/detail/retry_run.hpp>

#include "async/task_group.hpp"
#include "retry/loop/loop_events.hpp"
#include "retry/loop/run_state.hpp"
#include "retry/policy/policy_settings.hpp"

namespace reprise::detail {
namespace {

asio::awaitable<void> repair_into(const repair_step& step, attempt failed, repair_record& made) {
    try {
        auto running = step(std::move(failed));
        made.error = co_await std::move(running);
    } catch (...) {
        made.error = current_failure();
    }
}

} // namespace

bool retry_run::has_pause() const noexcept {
    return state_->has_chores() || state_->must_wait;
}

asio::awaitable<void> retry_run::pause() {
    return state_->has_chores() ? pause_in_full() : wait();
}

asio::awaitable<void> retry_run::pause_in_full() {
    auto& self = *state_;
    if (self.unjournaled) {
        self.unjournaled = false;
        const attempt_record& failed = self.decisions.attempts().back();
        const retry_decision decision{self.stop, failed.delay};
        co_await self.journal()->record(failed, decision);
    }
    if (self.must_repair) {
        co_await repair();
    }
    if (self.must_wait) {
        co_await wait();
    }
    if (const auto& limit = self.settings().limit; limit && self.needs_place) {
        self.needs_place = false;
        self.extra->place = limit->try_acquire();
        if (const auto deadline = self.decisions.deadline(); deadline && !self.extra->place) {
            co_await run_until(*self.settings().clock, *deadline, take_place());
        } else if (!self.extra->place) {
            co_await take_place();
        }
    }
}

asio::awaitable<void> retry_run::repair() {
    auto& self = *state_;
    const auto& policy = self.settings();
    self.must_repair = false;
    attempt failed = current_attempt();
    failed.number = self.decisions.attempts().back().number;
    failed.alternative = self.decisions.attempts().back().alternative;
    failed.failure_context = self.decisions.last_failure()->message;
    trace_repair_start(self.trace, failed.number);
    const time_point began = policy.clock->now();
    repair_record made;
    auto running = repair_into(repairer_of(self.policy(), self.decisions.governing_policy()).repair,
                               std::move(failed), made);
    if (const auto deadline = self.decisions.deadline(); deadline && policy.deadline) {
        const bool expired = co_await run_until(*policy.clock, *deadline, std::move(running));
        if (expired && made.error) {
            made.error = out_of_time("deadline", *policy.deadline);
        }
    } else {
        co_await std::move(running);
    }
    const asio::cancellation_state cancellation = co_await asio::this_coro::cancellation_state;
    if (was_cancelled(cancellation)) {
        throw_cancelled();
    }
    made.took = policy.clock->now() - began;
    self.stop = self.decisions.on_repair(std::move(made));
    self.must_wait = self.must_wait && self.goes_on();
    self.needs_place = self.needs_place && self.goes_on();
    trace_repair_end(self.trace, self.decisions.attempts().back());
    if (self.journal() != nullptr) {
        co_await self.journal()->record_repair(self.decisions.attempts().back());
    }
}

asio::awaitable<void> retry_run::take_place() {
    if (const auto& limit = state_->settings().limit) {
        state_->extra->place = co_await limit->acquire();
    }
}

asio::awaitable<void> retry_run::wait() {
    state_->must_wait = false;
    clock& time = *state_->settings().clock;
    if (state_->journal() == nullptr) {
        return time.sleep_until(state_->due());
    }
    // The clock may have been set back since the failure was stored.
    const duration delay = state_->history().back().delay;
    return state_->journal()->wait(time, std::min<time_point>(state_->due(), time.now() + delay));
}

bool retry_run::pause_is_timer_wait() const noexcept {
    return state_->journal() == nullptr && !state_->has_chores() &&
           state_->settings().clock == steady_clock();
}

void retry_run::sleep(std::unique_ptr<held_handler> handler) {
    state_->must_wait = false;
    state_->waiting.sleep(std::move(handler), state_->due());
}

} // namespace reprise::detail
