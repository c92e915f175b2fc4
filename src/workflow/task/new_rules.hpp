// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/task/running_task.hpp"

/// Outputs that were stored under one set of rules, and must meet another.
namespace reprise::detail {

bool has_unjudged_output(const task_progress& progress);

/// Judges the task's marked outputs, and drops those that fail, with the outputs that were made
/// from them. Returns whether there were any.
asio::awaitable<bool> judge_stored_outputs(running_task& task, std::span<const step> steps);

/// Does that for the items that have ended, and queues those that lose an output. Returns how
/// many those are.
asio::awaitable<std::int64_t> judge_ended_items(job_context& job);

} // namespace reprise::detail
