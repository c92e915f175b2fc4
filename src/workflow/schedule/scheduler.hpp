// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

namespace reprise::detail {

/// Runs the queued tasks of the job's present stage, up to `max_parallel` at a time, until none is
/// left with any worker or the job is stopping. Call it on the job's strand.
asio::awaitable<void> drain_queue(job_context& job);

} // namespace reprise::detail
