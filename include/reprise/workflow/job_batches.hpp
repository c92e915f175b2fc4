// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/open_batches.hpp>
#include <reprise/workflow/run_job.hpp>

#include <vector>

/// The provider batches of the stored job `options.id`. Ownership, errors and cancellation are
/// those of `resume_job`; a provider that cannot be asked throws `failure_error`.
namespace reprise {

/// An open batch, and the step that sent it.
struct job_batch {
    std::string step;
    open_batch batch;
};

/// Asks the provider how they stand. The job may be running.
asio::awaitable<std::vector<job_batch>> list_job_batches(job_definition job, job_store store,
                                                         job_options options);

/// The same, and cancels those that are running. What they finished is kept; the other records
/// count as `missing`, and are sent again if their policy allows.
asio::awaitable<std::vector<job_batch>> cancel_job_batches(job_definition job, job_store store,
                                                           job_options options);

/// Stores the results of those that have ended. It sends nothing, waits for nothing and runs no
/// later step. The job must not be running.
asio::awaitable<job_status> retrieve_job_batches(job_definition job, job_store store,
                                                 job_options options);

} // namespace reprise
