// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/detail/retry_run.hpp>

#include <reprise/retry/detail/retry_journal.hpp>

#include "async/sleeper.hpp"
#include "retry/guards/run_guards.hpp"
#include "retry/loop/loop_events.hpp"
#include "retry/loop/repair.hpp"
#include "retry/race/attempt_race.hpp"

#include <boost/asio/error.hpp>

namespace reprise::detail {

/// Every waiting run holds one, so it is kept small.
struct retry_run::state {
    explicit state(retry_policy policy) noexcept : decisions(std::move(policy)) {}

    const policy_settings& settings() const noexcept { return settings_of(decisions.policy()); }
    std::span<const attempt_record> history() const noexcept { return decisions.attempts(); }
    bool goes_on() const noexcept { return stop == stop_reason::none && !is_suspended; }
    void follow(journal_answer answer) { is_suspended = answer == journal_answer::suspend; }

    bool must_wait() const noexcept {
        // A step that fails without suspending must not keep the executor from its other work.
        constexpr std::size_t runs_between_yields = 64;
        return goes_on() && !history().empty() &&
               (history().back().delay > duration::zero() ||
                history().size() % runs_between_yields == 0);
    }

    time_point due() const noexcept { return history().back().failed_at + history().back().delay; }

    /// Takes back the attempts of earlier processes. The time between them is off the deadline.
    void restore(std::vector<attempt_record> earlier) {
        const duration spent = journal->time_spent();
        const time_point now = settings().clock->now();
        const duration waited =
            std::clamp<duration>(now - earlier.back().failed_at, {}, earlier.back().delay);
        decisions.on_start(earlier.back().failed_at - spent);
        for (auto& record : earlier) {
            stop = decisions.restore(std::move(record)).stop;
        }
        runs = journaled = static_cast<int>(earlier.size());
        decisions.on_start(now - spent - waited);
    }

    retry_state decisions;
    trace_scope trace;
    retry_journal* journal = nullptr;
    std::unique_ptr<run_guards> guards; // Only if the policy `has_limits`.
    sleeper waiting;
    int runs = 0;      // That have begun.
    int journaled = 0; // Of the history.
    stop_reason stop = stop_reason::none;
    bool threw = false; // The latest failure is the step's own exception.
    bool is_suspended = false;
};

void retry_run::state_deleter::operator()(state* doomed) const noexcept {
    std::default_delete<state>()(doomed);
}

retry_run::state& retry_run::made_state() {
    if (!state_) {
        state_.reset(std::make_unique<state>(std::move(policy_)).release());
    }
    return *state_;
}

void retry_run::prepare(const trace_scope& trace, retry_journal* journal) {
    state& self = made_state();
    self.trace = trace;
    self.journal = journal;
    if (self.settings().has_limits) {
        self.guards = std::make_unique<run_guards>(self.decisions, self.trace);
    }
}

void retry_run::start_with_state() {
    state& self = *state_;
    const auto& settings = self.settings();
    if (self.trace) {
        self.trace = self.trace.for_run([time = settings.clock] { return time->wall_now(); });
    }
    if (settings.deadline) {
        self.decisions.on_start(settings.clock->now());
    }
    auto earlier =
        self.journal != nullptr ? self.journal->earlier_attempts() : std::vector<attempt_record>();
    earlier.empty() ? trace_start(self.trace, policy()) : self.restore(std::move(earlier));
}

retry_run::pause retry_run::pause_with_state() const noexcept {
    const auto& settings = state_->settings();
    if (state_->journal != nullptr || settings.has_repair || settings.limit) {
        return pause::full;
    }
    if (!state_->must_wait()) {
        return pause::none;
    }
    return settings.clock == steady_clock() ? pause::timer_only : pause::full;
}

void retry_run::sleep(std::unique_ptr<held_handler> handler) {
    state_->waiting.sleep(std::move(handler), state_->due());
}

asio::awaitable<void> retry_run::between_attempts() {
    state& self = *state_;
    if (self.journal != nullptr && self.journaled < std::ssize(self.history())) {
        const auto failed = self.history().subspan(static_cast<std::size_t>(self.journaled));
        self.journaled = static_cast<int>(self.history().size());
        const retry_decision decision{self.stop, failed.back().delay};
        self.follow(co_await self.journal->record(failed, decision));
    }
    if (self.goes_on() && self.decisions.awaits_repair()) {
        auto repairing = repair_last_failure(self.decisions, current_attempt());
        self.stop = co_await std::move(repairing);
        if (self.journal != nullptr) {
            self.follow(co_await self.journal->record_repair(self.history().back()));
        }
    }
    if (self.must_wait() && self.journal != nullptr) {
        // The clock may have been set back since the failure was stored.
        const time_point latest = self.settings().clock->now() + self.history().back().delay;
        self.follow(co_await self.journal->wait(std::min(self.due(), latest)));
    } else if (self.must_wait()) {
        co_await self.settings().clock->sleep_until(self.due());
    }
    if (self.goes_on() && self.settings().limit) {
        co_await self.guards->take_place();
    }
}

bool retry_run::admit() {
    state& self = *state_;
    if (self.goes_on() && self.guards) {
        self.stop = self.guards->admit();
    }
    if (self.goes_on() && ++self.runs > 1 && self.trace) {
        trace_retry_start(self.trace, self.runs, policy());
    }
    return self.goes_on();
}

asio::awaitable<bool> retry_run::race(judged_step step) {
    state& self = *state_;
    attempt_race round(self.decisions, *self.guards, std::move(step), current_attempt(), self.runs,
                       self.journal);
    const bool is_won = co_await round.run();
    self.threw = round.last_threw();
    co_return is_won;
}

void retry_run::fail(failure&& error) {
    made_state().decisions.add_failure(std::move(error));
    state_->threw = false;
}

void retry_run::fail_with_current_exception() {
    fail(to_failure(std::current_exception()));
    state_->threw = true;
}

void retry_run::decide() {
    state& self = *state_;
    const auto& settings = self.settings();
    const retry_decision decision = self.guards ? self.guards->decide_on_failure()
                                                : self.decisions.decide(settings.clock->now());
    self.stop = decision.stop;
    self.runs = static_cast<int>(self.history().size());
    if (self.trace || settings.has_listeners) {
        announce_failure(self.trace, self.decisions, decision);
    }
}

void retry_run::record_success(run_summary& summary) {
    state& self = *state_;
    if (!self.history().empty() && !self.history().back().success()) {
        self.decisions.on_success();
    }
    if (self.guards) {
        self.guards->on_success();
    }
    if (self.trace) {
        trace_success(self.trace, self.history());
    }
    if (!self.history().empty()) {
        auto details = std::make_shared<run_summary::after_failure>();
        details->attempts = std::move(self.decisions).take_attempts();
        summary.details = std::move(details);
    }
}

boost::system::error_code retry_run::why_none_was_made() const noexcept {
    if (!state_->history().empty()) {
        return {};
    }
    return state_->stop == stop_reason::deadline ? asio::error::timed_out : asio::error::try_again;
}

bool retry_run::give_up(run_summary& summary, bool has_fallback, bool holds_yielded_error) {
    state& self = *state_;
    if (self.guards) {
        self.guards->place = {};
    }
    const auto& lane = settings_of(self.decisions.governing_policy());
    const failure not_made(self.stop == stop_reason::deadline ? failure_kind::timeout
                                                              : failure_kind::server_error,
                           "The call was not made.");
    const failure* last = self.decisions.last_failure();
    auto details = std::make_shared<run_summary::after_failure>();
    details->exhausted = std::make_unique<refine_exhausted_error>(
        self.trace.step_name(), self.stop, retry_state(self.decisions).take_attempts(),
        last != nullptr ? *last : not_made, lane.raised_type);
    details->keeps_last = lane.on_exhaustion == exhaustion::return_last;
    // A step that does not throw has a caller that does not catch.
    details->keeps_yield =
        lane.on_exhaustion == exhaustion::propagate && holds_yielded_error && !self.threw;
    summary.details = std::move(details);
    const bool falls_back = lane.on_exhaustion == exhaustion::fallback;
    if ((lane.raises() && !summary.keeps_yield()) || (falls_back && !has_fallback)) {
        summary.throw_no_value();
    }
    if (falls_back) {
        trace_fallback(self.trace, self.stop);
    }
    return falls_back;
}

void retry_run::finish(const run_summary& summary) {
    trace_end(state_->trace, summary.history().size(), state_->stop);
}

void retry_run::abandon() noexcept {
    if (state_ && state_->trace) {
        const auto runs = static_cast<std::size_t>(state_->runs);
        state_->stop != stop_reason::none && !is_cancellation(std::current_exception())
            ? trace_end(state_->trace, runs, state_->stop)
            : trace_cancelled(state_->trace, runs);
    }
}

bool retry_run::has_limits() const noexcept {
    return settings_of(policy_).has_limits;
}

bool retry_run::has_race() const noexcept {
    return state_->settings().is_raced;
}

bool retry_run::is_suspended() const noexcept {
    return state_->is_suspended;
}

const retry_policy& retry_run::policy() const noexcept {
    return state_ ? state_->decisions.policy() : policy_;
}

const retry_state* retry_run::decisions() const noexcept {
    return state_ ? &state_->decisions : nullptr;
}

const trace_scope* retry_run::trace() const noexcept {
    return state_ ? &state_->trace : nullptr;
}

} // namespace reprise::detail
