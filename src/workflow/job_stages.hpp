// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_state.hpp"

/// The writes that open a job and move it from stage to stage. They run on the store's thread.
namespace reprise::detail {

/// With no setup, the items are loaded in the same write, so refused input leaves no job behind.
void create_job(job_state& job, store_backend& store);

void open_job(job_state& job, store_backend& store, const job_store& where);

/// Queues the failed step of a job without items again.
void reopen_single_task(job_state& job, store_backend& store);

void reopen_dead_letters(job_state& job, store_backend& store, const letter_choice& choice,
                         bool reduce_again);

/// Reads what the scheduler keeps in memory.
void load_job_state(job_state& job, store_backend& store);

/// Moves on from a stage whose tasks have all ended.
void advance_stage(job_state& job, store_backend& store);

/// Stores why the job stopped, if it did.
job_status close_job(job_state& job, store_backend& store);

} // namespace reprise::detail
