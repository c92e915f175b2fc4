// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/retry/attempt_record.hpp>
#include <reprise/retry/retry_policy.hpp>

#include <vector>

namespace reprise {

/// One request of a job, and its history.
struct batch_record {
    std::int64_t number = 0;              ///< Unique, stable, and not negative.
    std::string id;                       ///< The user's. Any text will do: it is never sent.
    model_request request;                ///< Without feedback.
    std::vector<attempt_record> attempts; ///< Those that failed so far.
};

/// What one result changes about a record.
struct batch_update {
    /// That of the record.
    std::int64_t number = 0;

    /// To append to the history. It holds the invalid output, if there was one.
    std::optional<attempt_record> failed;

    bool ended = false;                   ///< Whether the record is closed by this.
    stop_reason stop = stop_reason::none; ///< Why it was given up, if it ended without a value.

    /// What the policy asks for if it was given up. Taking a fallback is the caller's work.
    exhaustion action = exhaustion::return_last;

    std::optional<json::value> value; ///< The validated output.
    token_usage usage;                ///< Of the success; a failure holds its own.
};

/// Where a job's records and its open batches survive the process.
///
/// One driver at a time may write to a ledger, and it makes one call at a time, on its executor.
/// What a call throws leaves the driver, which can be run again. The length of an open record's
/// history tells whether a result was already taken, so nothing but `commit` may change it.
///
/// - Ownership: a call holds its arguments, and the ledger outlives it.
/// - Executor: the driver's, which a call must not block.
/// - Errors: thrown.
/// - Cancellation: a call may leave as `operation_aborted`; `commit` is all or nothing even then.
class batch_ledger {
public:
    virtual ~batch_ledger() = default;

    /// Up to `limit` records that have not ended, ascending, with numbers above `after_number`.
    /// The first page is asked for with -1, and an empty page is the last.
    virtual asio::awaitable<std::vector<batch_record>> open_records(std::int64_t after_number,
                                                                    std::size_t limit) = 0;

    /// The same where no `request` will be read. Override it if those are costly to make.
    virtual asio::awaitable<std::vector<batch_record>> open_histories(std::int64_t after_number,
                                                                      std::size_t limit) {
        return open_records(after_number, limit);
    }

    /// Those of `numbers` that have not ended, in any order.
    virtual asio::awaitable<std::vector<batch_record>>
    find_records(std::vector<std::int64_t> numbers) = 0;

    /// The state that was last committed: opaque text, and empty at first.
    virtual asio::awaitable<std::string> load_state() = 0;

    /// Applies the updates and replaces the state, if one is given: durably, and all or nothing.
    virtual asio::awaitable<void> commit(std::vector<batch_update> updates,
                                         std::optional<std::string> state) = 0;
};

} // namespace reprise
