// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/task/running_task.hpp"

/// Outputs that were stored under one set of rules, and must meet another.
namespace reprise::detail {

bool has_unjudged_output(const task_progress& progress);

/// Judges the task's marked outputs, and drops those that fail, with the outputs that were made
/// from them. Returns whether there were any.
asio::awaitable<bool> judge_stored_outputs(running_task& task, std::span<const step> steps);

/// Does that for the tasks of a stage that have ended, and queues those that lose an output.
/// Returns how many items those are. Call it for each stage in turn. Throws `usage_error` if the
/// setup would have to run again.
asio::awaitable<std::int64_t> judge_ended_tasks(job_context& job, job_stage stage);

} // namespace reprise::detail
