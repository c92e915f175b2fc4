// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_state.hpp>

namespace reprise::detail {

/// Makes a loop durable: it keeps each failed attempt, and gives them back to a later process.
class retry_journal {
public:
    virtual ~retry_journal() = default;

    /// The failed attempts of earlier runs, oldest first.
    virtual std::vector<attempt_record> earlier_attempts() = 0;

    /// How long those attempts took, with the waits between them.
    virtual duration time_spent() const { return {}; }

    /// Takes an attempt that ran beside the one that is recorded next, or beside the winner.
    virtual void keep_beside(const attempt_record&) {}

    /// Called after each failure and before its wait. What it throws leaves the loop.
    virtual asio::awaitable<void> record(const attempt_record& failed, retry_decision decision) = 0;

    /// Called when the repair of the attempt that was last recorded has ended.
    virtual asio::awaitable<void> record_repair(const attempt_record& repaired) = 0;

    /// Sits out the wait before the next attempt.
    virtual asio::awaitable<void> wait(clock& time, time_point due) = 0;
};

/// Thrown by a journal or a step to leave a loop that will be taken up again: the step does not
/// end.
struct loop_suspended {};

} // namespace reprise::detail
