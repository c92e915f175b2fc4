// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_state.hpp>

#include "batch/batch_job.hpp"

namespace reprise::detail {

/// A record's history under a policy, and what follows from it.
struct record_history {
    record_history(const retry_policy& policy, const batch_record& record);

    retry_state state;
    retry_decision decision;
};

/// The record's request, with what its history shows.
model_request next_request(const batch_record& record);

/// The same with its feedback in place.
model_request sent_request(const retry_policy& policy, const batch_record& record);

/// Turns results into updates by the decisions of `retry_state`, and commits them together.
class record_updates {
public:
    explicit record_updates(batch_job& job) noexcept : job_(&job) {}

    /// Lets the interface read a result beside its request, which was written at `revision`.
    /// Returns whether the record is to be sent again, with no attempt used.
    bool review(const batch_record& record, outcome<model_reply>& reply, int revision) const;

    /// Judges an answer, or notes that there is none.
    asio::awaitable<void> take(const batch_record& record, outcome<model_reply> reply);

    void fail(const batch_record& record, failure error);

    /// Ends a record for which an earlier process, under another policy, planned one more run.
    void give_up(const batch_record& record, const record_history& history);

    asio::awaitable<void> commit();

private:
    token_usage cost_of(const batch_record& record, const outcome<model_reply>& reply) const;
    trace_scope begin_trace(const batch_record& record) const;
    void note_failure(const batch_record& record, failure error, const trace_scope& trace);
    void end(batch_update& update, const record_history& history, const trace_scope& trace);

    batch_job* job_;
    std::vector<batch_update> updates_;
    token_usage cost_; // Theirs.
};

} // namespace reprise::detail
