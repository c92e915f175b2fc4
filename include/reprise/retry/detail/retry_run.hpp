// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/held_handler.hpp>
#include <reprise/retry/attempt.hpp>
#include <reprise/retry/retry_policy.hpp>
#include <reprise/retry/retry_result.hpp>

#include <memory>

namespace reprise {
struct retry_decision;
} // namespace reprise

namespace reprise::detail {

class retry_journal;

/// Everything in one run of the loop that does not depend on the step's type.
///
/// All but a few words live on the heap and are made only when needed: at the first failure, or for
/// a trace, a journal, a timeout or a guard. That keeps the coroutine's frame small enough for
/// Asio to recycle, so a plain success allocates nothing.
class retry_run {
public:
    retry_run(retry_policy policy, const trace_scope& trace, retry_journal* journal = nullptr)
        : policy_(std::move(policy)) {
        if (has_limits() || trace.state_ || journal != nullptr) {
            prepare(trace, journal);
        }
    }

    void start() {
        if (state_) {
            start_in_full();
        }
    }

    /// Whether `pause` has something to do before the next attempt, or before giving up.
    bool must_pause() const noexcept { return state_ && has_pause(); }

    /// Writes the journal, runs the repair, waits out the delay, and queues for a place.
    asio::awaitable<void> pause();

    /// Whether `pause` would only wait on the steady clock, so that `timer_wait` can stand for it.
    bool pause_is_timer_wait() const noexcept;

    auto timer_wait() {
        return hold_handler([this](auto handler) { sleep(std::move(handler)); });
    }

    /// Whether there is another attempt.
    bool begin_attempt() { return !state_ || admit(); }

    attempt current_attempt() {
        attempt current;
        current.run_ = this;
        if (state_) {
            describe(current);
        }
        return current;
    }

    /// Makes one attempt, and says whether it succeeded; if not, it has called `fail`.
    using judged_step = std::function<asio::awaitable<bool>(attempt)>;

    /// Whether attempts have a timeout, a deadline or a hedge, and so must go through `race`.
    bool is_raced() const noexcept { return state_ && has_race(); }
    asio::awaitable<bool> race(judged_step step);

    /// Whether the race has its winner, so that no other result counts.
    bool is_won() const noexcept;
    static bool has_lost(const attempt& current) noexcept {
        return current.run_ != nullptr && current.run_->is_won();
    }

    void succeed(run_summary& summary) {
        if (state_) {
            record_success(summary);
        }
    }

    /// Holds the attempt's failure until `settle`, which knows whether it was a cancellation.
    void fail(failure&& error);
    void fail_with_yielded(failure&& error);
    void fail_with_current_exception();
    void settle(bool cancelled);

    /// For a run that has stopped: no error if it made an attempt.
    boost::system::error_code why_none_was_made() const noexcept;
    void hold_yield() noexcept;

    /// Ends the history. Throws for `exhaustion::raise`, and says whether to take the fallback.
    bool give_up(run_summary& summary, bool has_fallback);

    /// What a fallback step is told.
    attempt fallback_attempt();
    void finish(const run_summary& summary);

    /// Ends the trace of a run that an exception is leaving.
    void abandon() noexcept;

private:
    friend class reprise::attempt;
    struct state;
    struct state_deleter {
        void operator()(state* doomed) const noexcept;
    };

    state& made_state();
    void prepare(const trace_scope& trace, retry_journal* journal);
    const retry_policy& policy() const noexcept;
    bool has_limits() const noexcept;
    bool has_race() const noexcept;
    bool has_pause() const noexcept;
    bool admit();
    bool pass_limits();
    void describe(attempt& current) const;
    void record_success(run_summary& summary);
    void start_in_full();
    void restore();
    void report_failure(circuit_breaker::permit& permit, const failure& error);
    asio::awaitable<outcome<void>> run_racer(const judged_step& step, racer& one);

    /// Tells the breaker how the attempts of a hedged round fared, and hands them over.
    std::vector<attempt_record> end_round();

    /// Returns the number of the winner.
    int record_round_won();
    retry_decision record_round_lost();

    /// Traces and journals the history from there on, but for its last record.
    void report_beside(std::size_t from);

    asio::awaitable<void> pause_in_full();
    asio::awaitable<void> repair();
    asio::awaitable<void> take_place();
    asio::awaitable<void> wait();
    void sleep(std::unique_ptr<held_handler> handler);

    retry_policy policy_; // Until the state takes it.
    std::unique_ptr<state, state_deleter> state_;
};

/// The exception that is being handled, as a failure. `loop_suspended` is thrown on.
failure current_failure();

} // namespace reprise::detail
