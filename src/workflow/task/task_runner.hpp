// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

namespace reprise::detail {

enum class task_outcome : std::uint8_t {
    passed,
    failed,
    left, ///< It has not ended: it was queued again, parked, or left for a later run of the job.
};

/// Takes one claimed task as far as it can go, storing as it goes.
asio::awaitable<task_outcome> run_task(job_context& job, task_record record);

} // namespace reprise::detail
