// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/batch_ledger.hpp>
#include <reprise/llm/batch_api.hpp>

namespace reprise {

/// What a round of batches is for.
enum class batch_phase : std::uint8_t {
    initial,  ///< The first submission.
    retry,    ///< Records that got no answer are sent again, unchanged.
    reprompt, ///< Records with an invalid answer are sent with feedback.
};

/// The enumerator's name.
std::string_view to_string(batch_phase phase) noexcept;

/// A job's status. Counts are of records, but for `batches`.
struct batch_progress {
    batch_phase phase = batch_phase::initial; ///< Of the current round.
    int round = 0;                            ///< From 1, across all phases.
    std::size_t batches = 0;                  ///< Open at the provider.
    std::size_t submitted = 0;                ///< In those batches.
    std::size_t processed = 0;                ///< Of those, as far as the provider tells.
    std::size_t open = 0;                     ///< Not ended, whether submitted or not.
    std::size_t passed = 0;                   ///< In this call.
    std::size_t given_up = 0;                 ///< In this call.
    bool out_of_time = false;                 ///< The call ended at `batch_options::stop_after`.
};

/// Validates an answer. What it throws counts as a failure, as a step's exception does.
using batch_judge =
    std::function<asio::awaitable<outcome<json::value>>(const batch_record&, const model_reply&)>;

/// How to run a job. The functions are called one at a time, on the caller's executor.
class batch_options {
public:
    /// Sets `policy`.
    explicit batch_options(retry_policy its_policy = {});

    /// Decides for each record, and counts all its runs. Its clock is that of every wait. It may
    /// have no alternatives, and its timeout is not used.
    retry_policy policy;

    /// Without one, every answer passes as a JSON string.
    batch_judge judge;

    duration poll_interval = std::chrono::seconds(30); ///< The time between polls of an open batch.

    /// For uploads, polls, listings and downloads. The default is ten attempts, with waits that
    /// double up to four poll intervals.
    std::optional<retry_policy> call_policy;

    /// How long to go on waiting for room in a provider's full queue.
    duration max_queue_wait = std::chrono::hours(24);

    /// This long after the first round began, open batches are cancelled and what they finished is
    /// taken. The other records stay open with their attempts, and the call ends.
    std::optional<duration> stop_after;

    /// With these, each `token_usage` has its cost. `ask_batch` takes its model's if they are
    /// unset.
    std::optional<token_prices> prices;
    /// A limit on cost, which needs prices. `ask_batch` takes its model's if it is unset. A batch
    /// holds only the records whose worst case fits. When none does and no batch is open, a
    /// `failure_error` is thrown.
    std::optional<cost_limit> limit;

    /// Lowers the provider's limits.
    batch_limits limits;

    /// For temporary files, in place of the system's directory.
    std::string spool_directory;

    /// Gets the events about batches.
    trace_scope trace;

    /// Says where the events of one record go. Its `request` is as `open_histories` leaves it.
    std::function<trace_scope(const batch_record&)> record_trace;

    /// Called whenever the counts may have changed.
    std::function<void(const batch_progress&)> on_progress;

    /// The user's answer to an `unsettled_batch_error`: the submission became this batch. An answer
    /// applies only to a submission that is unsettled when the call begins.
    std::string adopt_batch;

    /// The other answer: the submission was never created.
    bool never_created = false;

    /// An open batch to forget, such as one whose results the provider no longer keeps. Its records
    /// are sent, and paid for, again.
    std::string abandon_batch;
};

} // namespace reprise
