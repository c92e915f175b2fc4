// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/memory_ledger.hpp>
#include <reprise/batch/recover_batch.hpp>
#include <reprise/validate/validator.hpp>

namespace reprise {

/// A request, and the caller's id for it.
using batch_request = std::pair<std::string, model_request>;

/// A judge that applies `rules`.
batch_judge judge_by(validator rules);

/// Asks in batches until each answer passes `rules` or is given up, and returns one result for each
/// request, in order. `rules` replaces `options.judge`, and `validation` names it in `_recovery`.
///
/// It is `recover_batch` on a `memory_ledger` of its own, with one difference: `exhaustion::raise`
/// stops the job but throws nothing, so that no answer is lost. That record's `action` says so, and
/// others may not have `ended`. A cost limit ends it so too. To go on after an error, keep a ledger
/// and use `recover_batch`.
///
/// - Ownership: the awaitable holds its arguments.
/// - Executor: all runs on the caller's, but for the I/O of temporary files.
/// - Errors: the others of `recover_batch`.
/// - Cancellation: leaves as `operation_aborted`. Open batches run on at the provider, and their
///   results are lost with the ledger.
asio::awaitable<std::vector<batch_result>> ask_batch(model asked,
                                                     std::vector<batch_request> requests,
                                                     validator rules, batch_options options,
                                                     std::string validation = "validator");

} // namespace reprise
