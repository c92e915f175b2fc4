// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_state.hpp>

#include "batch/batch_job.hpp"

namespace reprise::detail {

/// Whether the record's last answer was invalid, so that it belongs to a round of reprompts.
bool awaits_reprompt(const batch_record& record) noexcept;

/// Cuts a round into batches and creates them, as fast as the provider's queue allows.
class batch_sender {
public:
    /// The arguments must outlive it.
    batch_sender(batch_job& job, batch_spool& spool);

    /// Sends the next batch of the round, unless there is none or it must wait for an open one.
    /// Returns whether it tried. After an unclear reply, the submission is left without an id.
    asio::awaitable<bool> send_next();

    /// The provider has no batch for this submission, so its records are to be sent again.
    asio::awaitable<void> on_never_created(const submission& sent);

    /// The provider had no room for it. Throws `failure_error` when it has waited long enough.
    asio::awaitable<void> on_full_queue(const submission& sent, failure error);

    /// A batch has run, so the queue had room.
    void on_batch_ran();

private:
    /// Takes records while their worst case is within `room`. Returns that of the first which is
    /// not, or zero.
    asio::awaitable<std::int64_t> fill(submission& next, std::int64_t room);
    /// `next` holds all the records that `money` has room for.
    asio::awaitable<void> warn_of_limit(const submission& next, cost_standing money);
    asio::awaitable<void> create(submission& sent);
    asio::awaitable<void> on_refused(const submission& sent, failure error);
    asio::awaitable<void> on_too_large(const submission& sent, failure error);

    batch_job* job_;
    batch_spool* spool_;
    std::size_t most_records_;
    bool one_at_a_time_ = false;
    bool has_warned_of_limit_ = false;
    int batches_run_ = 0; // Since the size last changed.
    retry_policy queue_policy_;
    retry_state full_queues_;
    retry_state lost_creations_;
    std::optional<failure> unclear_reply_;
    std::optional<std::pair<int, std::int64_t>> drained_at_; // The round, and its cursor.
};

} // namespace reprise::detail
