// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

/// A reduce runs again when the results that it has seen have changed. These run on the store's
/// thread.
namespace reprise::detail {

/// Takes the job back to its items. Call it before any result changes.
void reopen_items(job_context& job, store_backend& store);

/// The same, and the reduce runs again even if no result changes.
void force_reduce(job_context& job, store_backend& store);

/// As the items have all ended: adds the reduce, or queues it again if it is stale.
void queue_reduce(job_context& job, store_backend& store);

} // namespace reprise::detail
