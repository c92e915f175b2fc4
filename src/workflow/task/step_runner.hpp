// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/task/running_task.hpp"

namespace reprise::detail {

/// Runs the step's action through the retry loop, with the store as its journal. `key` is the
/// step's name, or for a member of a phase `PHASE/MEMBER`.
step_function attempts_at(const step& one, std::string key);

/// Asks `job_control` about a failure before it is recorded. Returns how the task must leave, if
/// the failure is not its own.
std::optional<interrupted> interruption_for(running_task& task, const failure& error);

/// Waits for the task's next attempt, and meanwhile leaves its slot to another if it may.
asio::awaitable<void> back_off(running_task& task, std::string_view key, time_point due);

} // namespace reprise::detail
