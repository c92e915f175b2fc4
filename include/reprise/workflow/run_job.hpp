// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>
#include <reprise/trace/trace_scope.hpp>
#include <reprise/workflow/job_definition.hpp>

#include <span>

namespace reprise {

/// How far a running job has come.
struct job_progress {
    item_counts items;          ///< Of all its workers.
    std::int64_t retrying = 0;  ///< Running items whose step has failed before.
    std::string activity;       ///< Such as the phase and round of a batch; mostly empty.
    token_usage usage{};        ///< What was stored when this run began, and what it has added.
    token_usage failed_usage{}; ///< The part of that which failed attempts took.
};

/// How one run of a job is named and watched.
///
/// The callbacks run one at a time, on the caller's executor. What they throw leaves the call, and
/// the job can be resumed; only `on_result` differs.
class job_options {
public:
    /// Sets `id`.
    explicit job_options(std::string its_id = {});

    /// Letters, digits, `.`, `_` and `-`. `run_job` makes one up if it is empty.
    std::string id;

    std::shared_ptr<trace_sink> sink; ///< Gets the events of all steps; may be null.

    /// Called once this run has opened the job, before any step.
    std::function<void(const std::string& job_id)> on_start;

    /// Gets each result after it is stored. If it throws, the job stops, and can be resumed.
    std::function<void(const item_result&)> on_result;

    /// While it returns true, no further item starts. With it, `on_result` can queue results for a
    /// slow reader, and need not block.
    std::function<bool()> holds_back;

    /// See `error_policy::report_every`.
    std::function<void(std::span<const item_result>)> on_failures;

    /// Called at every change, so it should be quick.
    std::function<void(const job_progress&)> on_progress;

    /// As in `batch_options`.
    std::string adopt_batch;

    /// As in `batch_options`.
    bool never_created = false;
    std::string abandon_batch; ///< As in `batch_options`.

    /// For `retry_dead_letters`: go on at the step that failed. A finished step then runs again
    /// only if `job_definition::changes` has said that it differs.
    bool keep_finished = false;

    /// For `run_job` and `resume_job`: only this many of the queued items run. The job is then
    /// paused, before its reduce, if there are more.
    std::optional<std::int64_t> limit;
    /// The most that the job's model calls may cost, in dollars, over all its runs and workers; see
    /// `cost_limit`. The job keeps it until another is given, and infinity lifts it. At the limit
    /// the job stops, and no item fails.
    std::optional<double> max_cost;
    /// Other jobs in the same store. An `llm_step` whose request is unchanged judges their
    /// answers before it asks. What its schema tells the model is part of the request: the fields,
    /// labels and descriptions. Bounds and other rules are not.
    std::vector<std::string> reuse;

    /// Takes those answers even where the schema told the model something else.
    bool reuse_anyway = false;

    /// Leaves the reduce out of this run, even if the results have changed since it ran.
    bool skips_reduce = false;

    /// Gets notes for the user before any call is paid for, such as answers that are not reused.
    std::function<void(std::string_view)> on_note;

    /// On a shared store: how long a worker that does not respond keeps its tasks.
    duration lease = std::chrono::seconds(30);

    /// On a shared store: run setup, store the items, and leave them to `join_job`.
    bool detach = false;

    /// Waits are stored as moments on this clock, so it must go on between processes.
    std::shared_ptr<clock> time = calendar_clock();
};

/// An id from the job's name, the time and a random part.
std::string make_job_id(std::string_view name);

/// Whether a stored job has the items that `job` gives, as far as that can be told: it is true too
/// if a setup may yet make them, or if they are piped and the pipe is empty. It blocks. `job.items`
/// is read through, and replaced by a source that gives the same again.
bool has_same_items(job_definition& job, const job_store& store, const std::string& job_id);

/// Starts a job, and runs it until it finishes or stops itself.
///
/// - Ownership: the awaitable holds its arguments.
/// - Executor: steps run on one strand over the caller's; the store has a thread of its own.
/// - Errors: `usage_error` for an id that is taken, a definition that makes no sense or input that
///   is refused; `store_error` if the store fails. A failed item is not an error.
/// - Cancellation: running steps are cancelled, and it leaves as `operation_aborted` once the
///   write in flight has ended, or the database has proved out of reach.
///
/// However it ends, `resume_job` continues from what was stored: only steps in flight run again.
asio::awaitable<job_status> run_job(job_definition job, job_store store,
                                    job_options options = job_options());

/// Continues the job `options.id`, which must not be running. Finished steps are known by their
/// names, or by `job.changes`. `job` may be changed, and its `source` replaces the stored one.
///
/// Ownership, executor, errors and cancellation are those of `run_job`.
asio::awaitable<job_status> resume_job(job_definition job, job_store store, job_options options);

/// Works on the job `options.id` beside its other workers, until it finishes or stops. The store
/// must be a shared one. Setup is left to whoever runs or resumes the job, and the callbacks get
/// only the results of this worker. When it is cancelled, its tasks go back to the queue at once.
///
/// Ownership, executor, errors and cancellation are those of `run_job`.
asio::awaitable<job_status> join_job(job_definition job, job_store store, job_options options);

/// Runs the chosen dead letters again under their ids, and starts no other item. The step that
/// failed is told its last failure. `job` may be changed, and its `source` replaces the stored one.
/// Chosen dead letters that an interrupted call has left unfinished continue from where they are.
/// A reduce that has begun runs again, under new idempotency keys, if a result has changed or
/// `reduce_again` is set.
///
/// Ownership, executor, errors and cancellation are those of `run_job`.
asio::awaitable<job_status> retry_dead_letters(job_definition job, job_store store,
                                               job_options options, letter_choice choice = {},
                                               bool reduce_again = false);

} // namespace reprise
