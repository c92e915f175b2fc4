// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/batch_options.hpp>
#include <reprise/retry/retry_result.hpp>

namespace reprise {

/// A batch may have been created, and sending it again could pay for it twice.
///
/// Run again later, when more can be told, or with `batch_options::adopt_batch` or `never_created`.
class unsettled_batch_error : public std::runtime_error {
public:
    /// Sets `what` and `candidates`.
    unsettled_batch_error(const std::string& what, std::vector<std::string> candidates);

    /// The ids of the batches that it may be; empty if the provider's list could not be read.
    const std::vector<std::string>& candidates() const noexcept { return *candidates_; }

private:
    std::shared_ptr<const std::vector<std::string>> candidates_;
};

/// Sends the ledger's open records in batches until each has ended, and returns the last progress.
///
/// Records that got no answer are sent again first, and then those with an invalid answer, with
/// feedback. However a call ends, another on the same ledger continues from there.
///
/// - Ownership: `ledger` must outlive the awaitable, which owns the rest.
/// - Executor: all runs on the caller's, but for the I/O of temporary files.
/// - Errors: `refine_exhausted_error` if a record is given up under `exhaustion::raise`, once all
///   open batches have ended and their results are committed; `unsettled_batch_error`; a plain
///   `failure_error` if the provider refuses a batch or stays out of reach; `std::invalid_argument`
///   for bad options; and what the ledger or the disk throws.
/// - Cancellation: leaves as `operation_aborted`. Open batches run on at the provider.
asio::awaitable<batch_progress> recover_batch(std::shared_ptr<batch_api> api, batch_ledger& ledger,
                                              batch_options options);

/// Commits the results of the open batches that have ended. It sends no batch and waits for none.
///
/// Ownership, executor, errors and cancellation are those of `recover_batch`, except that
/// `exhaustion::raise` shows only in the ledger.
asio::awaitable<batch_progress> retrieve_batches(std::shared_ptr<batch_api> api,
                                                 batch_ledger& ledger, batch_options options);

} // namespace reprise
