// SPDX-License-Identifier: BSL-1.0

// What a run does between its attempts: the journal, the delay, and the queue for a place.

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/retry/detail/retry_run.hpp>

#include "retry/policy_settings.hpp"
#include "retry/run_state.hpp"

namespace reprise::detail {

bool retry_run::has_pause() const noexcept {
    return state_->unjournaled || state_->must_wait || state_->needs_place;
}

asio::awaitable<void> retry_run::pause() {
    return state_->unjournaled || state_->needs_place ? pause_in_full() : wait();
}

asio::awaitable<void> retry_run::pause_in_full() {
    auto& self = *state_;
    if (self.unjournaled) {
        self.unjournaled = false;
        const attempt_record& failed = self.decisions.attempts().back();
        const retry_decision decision{self.stop, failed.delay};
        co_await journal_->record(failed, decision);
    }
    if (self.must_wait) {
        co_await wait();
    }
    if (const auto& limit = settings_of(policy_).limit; limit && self.needs_place) {
        self.needs_place = false;
        self.place = limit->try_acquire();
        if (const auto deadline = self.decisions.deadline(); deadline && !self.place) {
            co_await run_until(*settings_of(policy_).clock, *deadline, take_place());
        } else if (!self.place) {
            co_await take_place();
        }
    }
}

asio::awaitable<void> retry_run::take_place() {
    if (const auto& limit = settings_of(policy_).limit) {
        state_->place = co_await limit->acquire();
    }
}

asio::awaitable<void> retry_run::wait() {
    state_->must_wait = false;
    clock& time = *settings_of(policy_).clock;
    if (journal_ == nullptr) {
        return time.sleep_until(state_->due());
    }
    // The clock may have been set back since the failure was stored.
    const duration delay = state_->decisions.attempts().back().delay;
    return journal_->wait(time, std::min<time_point>(state_->due(), time.now() + delay));
}

bool retry_run::pause_is_timer_wait() const noexcept {
    return journal_ == nullptr && !state_->needs_place &&
           settings_of(policy_).clock == steady_clock();
}

asio::steady_timer& retry_run::due_timer(const asio::any_io_executor& executor) {
    state_->must_wait = false;
    auto& timer = state_->timer ? *state_->timer : state_->timer.emplace(executor);
    timer.expires_at(state_->due());
    return timer;
}

} // namespace reprise::detail
