// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/held_handler.hpp>
#include <reprise/retry/attempt.hpp>
#include <reprise/retry/retry_policy.hpp>
#include <reprise/retry/retry_result.hpp>

#include <memory>

namespace reprise {
class retry_state;
} // namespace reprise

namespace reprise::detail {

class retry_journal;

/// Makes one attempt, and yields its failure, if any.
using judged_step = std::function<asio::awaitable<std::optional<failure>>(attempt)>;

/// Everything in one run of the loop that does not depend on the step's type.
///
/// Its state is made at the first failure, or for a trace, a journal, a timeout or a guard. So if a
/// plain first attempt succeeds, the loop allocates nothing.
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
            start_with_state();
        }
    }

    /// What comes before the next attempt, or before giving up.
    enum class pause : std::uint8_t { none, timer_only, full };
    pause next_pause() const noexcept { return state_ ? pause_with_state() : pause::none; }

    /// Writes the journal, runs the repair, waits out the delay, and queues for a place.
    asio::awaitable<void> between_attempts();

    /// Only waits. It takes no coroutine frame, which counts when many loops are waiting.
    auto timer_wait() {
        return hold_handler([this](auto handler) { sleep(std::move(handler)); });
    }

    /// Whether there is another attempt.
    bool begin_attempt() { return !state_ || admit(); }
    attempt current_attempt() const { return attempt(*this); }

    /// Whether attempts have a timeout, a deadline or a hedge, and so must go through `race`.
    bool is_raced() const noexcept { return state_ && has_race(); }

    /// Returns whether an attempt succeeded; if not, it is as after `fail`.
    asio::awaitable<bool> race(judged_step step);

    void succeed(run_summary& summary) {
        if (state_) {
            record_success(summary);
        }
    }

    /// @{
    /// Notes a failure. Nothing follows from it before `decide`, since it may be a cancellation.
    void fail(failure&& error);
    void fail_with_current_exception();
    /// @}
    void decide();

    /// Whether the journal has ended the run before the step has ended.
    bool is_suspended() const noexcept;

    /// For a run that has stopped: no error if it made an attempt.
    boost::system::error_code why_none_was_made() const noexcept;

    /// Ends the history, and throws if the policy raises. Returns whether to take the fallback.
    bool give_up(run_summary& summary, bool has_fallback, bool holds_yielded_error);
    void finish(const run_summary& summary);

    /// Ends the trace of a run that an exception is leaving.
    void abandon() noexcept;

    /// @{
    /// For `attempt`. The pointers are null while there is no state.
    const retry_policy& policy() const noexcept;
    const retry_state* decisions() const noexcept;
    const trace_scope* trace() const noexcept;
    /// @}

private:
    struct state;
    struct state_deleter {
        void operator()(state* doomed) const noexcept;
    };

    state& made_state();
    void prepare(const trace_scope& trace, retry_journal* journal);
    bool has_limits() const noexcept;
    bool has_race() const noexcept;
    void start_with_state();
    pause pause_with_state() const noexcept;
    void sleep(std::unique_ptr<held_handler> handler);
    bool admit();
    void record_success(run_summary& summary);

    retry_policy policy_; // Until the state takes it.
    std::unique_ptr<state, state_deleter> state_;
};

} // namespace reprise::detail
