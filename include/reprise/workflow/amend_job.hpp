// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/run_job.hpp>

namespace reprise {

/// A person's output for one step of one item.
struct amendment {
    std::string item_id; ///< That of an item that has ended.
    std::string step;    ///< The step's name.
    json::value output;  ///< The whole of it.
    std::string place{}; ///< Where it was written, for errors. May be empty.
};

/// What `amend_job` has changed.
struct amend_report {
    std::int64_t items = 0;        ///< Those that were amended.
    std::int64_t dead_letters = 0; ///< Of those, the ones that were dead letters.

    /// The steps that have yet to see a correction, each with its number of items. Those items are
    /// pending until `resume_job`.
    std::map<std::string, std::int64_t> stale_steps;

    bool reduce_is_stale = false; ///< The reduce has run, and `resume_job` runs it again.
};

/// Replaces outputs of the job `options.id`, which must not be running. It runs no step.
///
/// Each output must pass its step's rules unsnapped, but needs no probability. It then stays
/// through retries, and `job_options::reuse` takes that of an `llm_step` wherever the prompt is the
/// same.
///
/// - Ownership: the awaitable holds its arguments.
/// - Executor: that of `run_job`.
/// - Errors: `usage_error` with a line for each amendment that is refused, and for a task graph or
///   a job with a workspace; `store_error`. Then nothing is changed.
/// - Cancellation: it leaves as `operation_aborted`, with all amendments stored or none.
asio::awaitable<amend_report> amend_job(job_definition job, job_store store, job_options options,
                                        std::vector<amendment> amendments);

} // namespace reprise
