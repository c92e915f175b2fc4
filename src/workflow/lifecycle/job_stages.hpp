// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

/// The writes that open a job and move it from stage to stage. They run on the store's thread.
namespace reprise::detail {

/// Throws `usage_error` if there is a job with this id.
void refuse_taken_id(const job_context& job, store_backend& store);

/// Items that are in the job's spool already are stored in the same write.
void create_job(job_context& job, store_backend& store);

/// Opens a job that is not running, and forgets why it stopped.
void take_job(job_context& job, store_backend& store);

/// Queues the failed step of a job without items again.
void reopen_single_task(job_context& job, store_backend& store);

void reopen_dead_letters(job_context& job, store_backend& store, const letter_choice& choice,
                         bool reduce_again);

/// On a shared store, makes this run one of the job's workers.
void enlist(job_context& job, store_backend& store);

/// Reads what the scheduler keeps in memory.
void load_stored_job(job_context& job, store_backend& store);
void load_setup(job_context& job, store_backend& store);

/// Sends the first `count` queued items to the back, and returns a position just before them.
std::int64_t set_apart_first_items(store_backend& store, std::int64_t count);

/// Moves on from the stage `from` if all its tasks have ended, unless another worker has done so.
void advance_stage(job_context& job, store_backend& store, job_stage from);

/// The write that stores why the job has stopped, if it has, and so stops its other workers. Call
/// this on the job's strand.
store_thread::work storing_stop(const job_context& job);

job_status close_job(job_context& job, store_backend& store);

} // namespace reprise::detail
