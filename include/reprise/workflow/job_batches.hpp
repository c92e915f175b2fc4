// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/open_batches.hpp>
#include <reprise/workflow/run_job.hpp>

#include <vector>

namespace reprise {

/// An open batch, and the step that sent it.
struct job_batch {
    std::string step; ///< Its name.
    open_batch batch; ///< As the provider has it.
};

/// Asks the provider for the status of the batches of the stored job `options.id`. The job may be
/// running.
///
/// - Ownership: the awaitable holds its arguments.
/// - Executor: the caller's; the store has a thread of its own.
/// - Errors: `usage_error` for an unknown job, `store_error` if the store fails, and
///   `failure_error` if the provider cannot be asked.
/// - Cancellation: leaves as `operation_aborted`.
asio::awaitable<std::vector<job_batch>> list_job_batches(job_definition job, job_store store,
                                                         job_options options);

/// The same, and cancels those that are running. What they finished is kept; the other records
/// count as `missing`, and are sent again if their policy allows.
///
/// Ownership, executor, errors and cancellation are those of `list_job_batches`.
asio::awaitable<std::vector<job_batch>> cancel_job_batches(job_definition job, job_store store,
                                                           job_options options);

/// Stores the results of those that have ended. It sends nothing, waits for nothing and runs no
/// later step. The job must not be running.
///
/// Ownership, executor, errors and cancellation are those of `run_job`. A provider that cannot be
/// asked throws `failure_error`.
asio::awaitable<job_status> retrieve_job_batches(job_definition job, job_store store,
                                                 job_options options);

} // namespace reprise
