// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_state.hpp>

namespace reprise::detail {

/// `suspend` leaves the loop with an empty result. The step has not ended, and goes on later.
enum class journal_answer : std::uint8_t { proceed, suspend };

/// Makes a loop durable: it keeps each failed attempt, and gives them back to a later process.
/// What it throws leaves the loop.
class retry_journal {
public:
    virtual ~retry_journal() = default;

    /// The failed attempts of earlier runs, oldest first.
    virtual std::vector<attempt_record> earlier_attempts() = 0;

    /// How long those attempts took, with the waits between them.
    virtual duration time_spent() const { return {}; }

    /// The current attempt has queued for so long, which a durable loop's deadline leaves out.
    virtual void note_queueing(duration /*waited*/) {}

    /// Takes a failed attempt, last, and those that ran beside it.
    virtual asio::awaitable<journal_answer> record(std::span<const attempt_record> failed,
                                                   retry_decision decision) = 0;

    /// Takes the last attempt again, once its repair has ended.
    virtual asio::awaitable<journal_answer> record_repair(const attempt_record& repaired) = 0;

    /// Sits out the wait before the next attempt.
    virtual asio::awaitable<journal_answer> wait(time_point due) = 0;
};

} // namespace reprise::detail
