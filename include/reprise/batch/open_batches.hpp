// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/batch_options.hpp>

namespace reprise {

/// A submission whose results are not all in the ledger yet.
struct open_batch {
    batch_phase phase = batch_phase::initial; ///< That of its round.
    int round = 0;                            ///< From 1.
    std::size_t records = 0;                  ///< How many it holds.

    /// Empty while it is not certain which batch, if any, the submission became.
    std::optional<batch_info> info;

    /// The ids of those that it may be, in that case.
    std::vector<std::string> candidates;
};

/// Asks the provider about the ledger's open batches.
///
/// It only reads the ledger, and so may run beside the driver.
///
/// - Ownership: `ledger` must outlive the awaitable, which owns the rest.
/// - Executor: the caller's.
/// - Errors: `failure_error` if the provider cannot be asked, and what the ledger throws.
/// - Cancellation: leaves as `operation_aborted`.
asio::awaitable<std::vector<open_batch>>
list_open_batches(std::shared_ptr<batch_api> api, batch_ledger& ledger, batch_options options);

/// The same, and cancels those that are running. A mere candidate may be someone else's, and is
/// left alone. What a batch has finished can still be retrieved; the rest counts as `missing`.
///
/// Ownership, executor, errors and cancellation are those of `list_open_batches`.
asio::awaitable<std::vector<open_batch>>
cancel_batches(std::shared_ptr<batch_api> api, batch_ledger& ledger, batch_options options);

} // namespace reprise
