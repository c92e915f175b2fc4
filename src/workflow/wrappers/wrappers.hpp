// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/task/running_task.hpp"

/// What stands around the attempts of a step. Each wrapper takes a `step_function` and gives one,
/// and `job_plan` puts on those that a step needs. What they borrow must outlive the result.
namespace reprise::detail {

/// Asks `job_control` whether the step's service is to blame, and waits for the verdict.
step_function with_verdict(const step& one, step_function inner);

/// Parks the task for the step's batch, until the batch has given up on it.
step_function with_batch(const step& one, step_function inner);

/// Takes a stored answer in place of a call, if there is one that passes.
step_function with_stored_answers(const step& one, std::string key, step_function inner);

step_function as_phase(const step& one, std::vector<step_function> members);
step_function with_checks(const step& one, step_function inner, std::vector<step_function> checks);

/// Ends the step once so long has passed since its task began to run.
step_function with_time_limit(const step& one, duration limit, step_function inner);

/// Runs those of the steps that have not finished, and stores the output of each.
step_function in_turn(std::span<const step> steps, std::vector<step_function> functions);

/// What it means for the job and the task that the task has given up on the step.
step_outcome judge_giving_up(running_task& task, const step& one, gave_up ended);

/// Runs all of an item's steps in a place of its own, and then merges their work.
step_function in_workspace(step_function steps, const std::shared_ptr<clock>& time);

/// Marks the item's place before the action, so that it can be put back after an interruption.
step_action marking_workspace(step_action action);

/// Clears an ended item's place away, and adds to its error where any unmerged work is.
asio::awaitable<void> close_workspace(running_task& task, step_outcome& ending, item_action action);

} // namespace reprise::detail
