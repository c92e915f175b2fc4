// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include "store/store_records.hpp"
#include "workflow/task/step_outcome.hpp"

namespace reprise::detail {

struct running_task;

/// Runs a step, or several, for one task.
using step_function = std::function<asio::awaitable<step_outcome>(running_task&)>;

/// The steps of each kind of task, with the wrappers that they need.
class job_plan {
public:
    /// It wraps the actions of `job`, which must outlive it and keep its steps where they are.
    job_plan(job_definition& job, const std::shared_ptr<clock>& time);

    const step_function& steps_of(const task_record& task) const;

private:
    std::array<step_function, 3> by_stage_;
    std::map<std::string, step_function> work_by_kind_;
    std::map<std::string, step_function> finally_by_kind_;
};

/// Refuses a definition that makes no sense, and puts its policies on the job's clock.
job_definition prepared(job_definition job, const std::shared_ptr<clock>& time);

/// The policy under which an item is run whole.
retry_policy item_policy_of(const error_policy& errors);

} // namespace reprise::detail
