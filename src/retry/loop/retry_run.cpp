// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/detail/retry_run.hpp>

#include <reprise/retry/detail/retry_journal.hpp>

#include "retry/loop/loop_events.hpp"
#include "retry/loop/run_state.hpp"
#include "retry/policy/policy_settings.hpp"

#include <boost/asio/error.hpp>

namespace reprise::detail {

failure current_failure() {
    failure error = to_failure(std::current_exception());
    // Throwing again is dear, and a `std::exception` has its type's name.
    if (error.error_type() == "Exception") {
        try {
            throw;
        } catch (const loop_suspended&) {
            throw;
        } catch (...) {
            return error;
        }
    }
    return error;
}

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
    made_state().trace = trace;
    if (journal != nullptr || state_->settings().has_limits) {
        state_->extra = std::make_unique<state::extra_parts>();
        state_->extra->journal = journal;
    }
}

const retry_policy& retry_run::policy() const noexcept {
    return state_ ? state_->policy() : policy_;
}

bool retry_run::has_limits() const noexcept {
    return settings_of(policy()).has_limits;
}

bool retry_run::has_race() const noexcept {
    return state_->settings().is_raced;
}

void retry_run::start_in_full() {
    auto& self = *state_;
    const auto& policy = self.settings();
    if (self.trace) {
        self.trace = self.trace.for_run([time = policy.clock] { return time->wall_now(); });
    }
    if (policy.deadline) {
        self.decisions.on_start(policy.clock->now());
    }
    if (self.journal() != nullptr) {
        restore();
    }
    self.needs_place = policy.limit && self.goes_on();
    if (self.runs == 0) {
        trace_start(self.trace, self.policy());
    }
}

void retry_run::restore() {
    auto& self = *state_;
    auto earlier = self.journal()->earlier_attempts();
    if (earlier.empty()) {
        return;
    }
    // The deadline does not count the time in which no process was at work on the step.
    const duration spent = self.journal()->time_spent();
    self.decisions.on_start(earlier.back().failed_at - spent);
    const time_point now = self.settings().clock->now();
    const duration waited =
        std::clamp<duration>(now - earlier.back().failed_at, {}, earlier.back().delay);
    for (auto& record : earlier) {
        self.stop = self.decisions.restore(std::move(record)).stop;
        self.must_wait = self.goes_on();
        ++self.runs;
    }
    self.must_repair = self.goes_on() && self.decisions.awaits_repair();
    self.decisions.on_start(now - spent - waited);
}

bool retry_run::admit() {
    auto& self = *state_;
    if (!self.goes_on() || (self.settings().has_limits && !pass_limits())) {
        return false;
    }
    if (++self.runs > 1 && self.trace) {
        trace_retry_start(self.trace, self.runs, self.policy());
    }
    return true;
}

bool retry_run::pass_limits() {
    auto& self = *state_;
    const auto& policy = self.settings();
    if (policy.deadline && policy.clock->now() >= self.decisions.deadline()) {
        self.stop = stop_reason::deadline;
        return false;
    }
    const auto& guard = policy.breaker ? policy.breaker : policy.health;
    while (guard && !self.extra->permit) {
        const int alternative = self.decisions.alternative();
        if (!policy.breaker && alternative == policy.alternatives) {
            break;
        }
        self.extra->permit = access::borrow_permit(guard->for_alternative(alternative), self.trace);
        if (!self.extra->permit && !self.decisions.pass_over_alternative()) {
            self.stop = stop_reason::circuit_open;
            return false;
        }
    }
    return true;
}

void retry_run::describe(attempt& current) const {
    current.number = static_cast<int>(state_->history().size()) + 1;
    current.alternative = state_->decisions.alternative();
    current.failure_context = state_->decisions.failure_context();
}

void retry_run::record_success(run_summary& summary) {
    auto& self = *state_;
    self.leave_place();
    int winner = 0;
    if (self.race() != nullptr) {
        winner = record_round_won();
    } else if (!self.history().empty()) {
        self.decisions.on_success();
    }
    if (self.has_permit()) {
        self.extra->permit.report(true, self.trace);
    }
    if (const auto& throttle = self.settings().throttle) {
        throttle->for_alternative(self.decisions.alternative()).record_success();
    }
    const std::size_t runs = std::max<std::size_t>(self.history().size(), 1);
    if (!self.history().empty()) {
        auto details = std::make_unique<run_summary::after_failure>();
        details->attempts = std::move(self.decisions).take_attempts();
        summary.details = details.release();
    }
    trace_end(self.trace, runs, stop_reason::none, winner);
}

void retry_run::fail(failure&& error) {
    made_state().pending = std::make_unique<failure>(std::move(error));
    state_->threw = false;
}

void retry_run::fail_with_yielded(failure&& error) {
    fail(std::move(error));
    hold_yield();
}

void retry_run::hold_yield() noexcept {
    state_->holds_yield = true;
}

boost::system::error_code retry_run::why_none_was_made() const noexcept {
    if (!state_->history().empty()) {
        return {};
    }
    return state_->stop == stop_reason::deadline ? asio::error::timed_out : asio::error::try_again;
}

void retry_run::fail_with_current_exception() {
    fail(current_failure());
    state_->threw = true;
}

void retry_run::report_failure(circuit_breaker::permit& permit, const failure& error) {
    if (error.scope == failure_scope::machine) {
        permit = {};
    } else if (state_->settings().breaker) {
        permit.report(!counts_as_outage(error.kind), state_->trace);
    }
}

void retry_run::settle(bool cancelled) {
    auto& self = *state_;
    const auto& policy = self.settings();
    self.leave_place();
    if (cancelled) {
        throw_cancelled();
    }
    const int alternative = self.decisions.alternative();
    retry_decision decision;
    if (self.race() != nullptr) {
        decision = record_round_lost();
    } else {
        if (self.has_permit()) {
            report_failure(self.extra->permit, *self.pending);
        }
        decision = self.decisions.on_failure(std::move(*self.pending), policy.clock->now());
    }
    if (self.decisions.alternative() != alternative && self.has_permit()) {
        // That of `skip_while_down` is held for the whole stay.
        self.extra->permit.report(!counts_as_outage(self.decisions.last_failure()->kind),
                                  self.trace);
    }
    self.stop = decision.stop;
    self.pending = {};
    self.runs = static_cast<int>(self.history().size());
    self.unjournaled = self.journal() != nullptr;
    self.must_repair = policy.has_repair && decision.retry() && self.decisions.awaits_repair();
    self.needs_place = policy.limit && decision.retry();
    // A step that fails without suspending must not keep the executor from its other work.
    constexpr int runs_between_yields = 64;
    self.must_wait = decision.retry() &&
                     (decision.delay > duration::zero() || self.runs % runs_between_yields == 0);
    if (self.trace || policy.has_listeners) {
        announce_failure(self.trace, self.policy(), self.decisions, decision);
    }
}

bool retry_run::give_up(run_summary& summary, bool has_fallback) {
    auto& self = *state_;
    self.leave_place();
    const auto& lane = settings_of(self.decisions.governing_policy());
    const failure* last = self.decisions.last_failure();
    const bool is_late = self.stop == stop_reason::deadline;
    self.pending = std::make_unique<failure>(
        last != nullptr ? failure(*last)
                        : failure(is_late ? failure_kind::timeout : failure_kind::server_error,
                                  "The call was not made."));
    auto details = std::make_unique<run_summary::after_failure>();
    details->exhausted = std::make_unique<refine_exhausted_error>(
        self.trace.step_name(), self.stop, retry_state(self.decisions).take_attempts(),
        *self.pending, lane.raised_type);
    const auto action = lane.on_exhaustion;
    details->keeps_last = action == exhaustion::return_last;
    // A step that does not throw has a caller that does not catch.
    details->keeps_yield = self.holds_yield && !self.threw && !lane.exhaustion_is_chosen;
    summary.details = details.release();
    const bool falls_back = action == exhaustion::fallback;
    if ((action == exhaustion::raise && !summary.keeps_yield()) || (falls_back && !has_fallback)) {
        summary.throw_no_value();
    }
    if (falls_back) {
        trace_fallback(self.trace, self.stop);
    }
    return falls_back;
}

attempt retry_run::fallback_attempt() {
    attempt current = current_attempt();
    if (state_->pending) {
        current.failure_context = state_->pending->message;
    }
    return current;
}

void retry_run::finish(const run_summary& summary) {
    trace_end(state_->trace, summary.history().size(), state_->stop);
}

void retry_run::abandon() noexcept {
    if (!state_ || !state_->trace) {
        return;
    }
    try {
        throw;
    } catch (const loop_suspended&) {
        return;
    } catch (...) {
        const auto runs = static_cast<std::size_t>(state_->runs);
        const bool gave_up = !state_->goes_on() && !is_cancellation(std::current_exception());
        gave_up ? trace_end(state_->trace, runs, state_->stop)
                : trace_cancelled(state_->trace, runs);
    }
}

} // namespace reprise::detail
