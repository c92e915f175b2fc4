// SPDX-License-Identifier: BSL-1.0

#include "workflow/job_plan.hpp"

#include "workflow/task/step_runner.hpp"
#include "workflow/task/task_family.hpp"
#include "workflow/task/task_writer.hpp"
#include "workflow/wrappers/agent_limits.hpp"
#include "workflow/wrappers/wrappers.hpp"

namespace reprise::detail {
namespace {

step_function plan_attempts(step& one, const std::string& key, bool has_workspace) {
    for (step_action* action : {&one.action, &one.fallback, &one.repair, &one.reprompt_repair}) {
        if (*action && has_workspace) {
            *action = marking_workspace(std::move(*action));
        }
    }
    if (one.action && !one.agent.empty()) {
        one.action = within_agent_limit(std::move(one.action), one.agent);
    }
    step_function run = attempts_at(one, key);
    if (runs_as_batch(one)) {
        run = with_batch(one, std::move(run));
    }
    return one.recall ? with_stored_answers(one, key, std::move(run)) : run;
}

step_function plan_step(step& one, bool has_workspace) {
    std::vector<step_function> members;
    members.reserve(one.members.size());
    for (step& member : one.members) {
        members.push_back(plan_attempts(member, one.name + "/" + member.name, has_workspace));
    }
    step_function run =
        with_verdict(one, members.empty() ? plan_attempts(one, one.name, has_workspace)
                                          : as_phase(one, std::move(members)));
    std::vector<step_function> checks;
    checks.reserve(one.checks.size());
    for (step& check : one.checks) {
        checks.push_back(plan_step(check, has_workspace));
    }
    return checks.empty() ? run : with_checks(one, std::move(run), std::move(checks));
}

step_function plan_steps(std::span<step> steps, bool has_workspace = false,
                         std::optional<duration> time_limit = {}) {
    std::vector<step_function> functions;
    for (step& one : steps) {
        step_function run = plan_step(one, has_workspace);
        functions.push_back(time_limit && one.heeds_setup_timeout
                                ? with_time_limit(one, *time_limit, std::move(run))
                                : run);
    }
    return in_turn(steps, std::move(functions));
}

/// For an item that began in a workspace which the job no longer has: that is never merged.
step_function outside_workspace(step_function steps) {
    return [steps = std::move(steps)](running_task& task) {
        if (task.record.progress.workspace) {
            restart_task(task);
        }
        return steps(task);
    };
}

} // namespace

job_plan::job_plan(job_definition& job, const std::shared_ptr<clock>& time)
    : by_stage_{plan_steps(job.setup, false, job.setup_timeout),
                job.workspace ? in_workspace(plan_steps(job.steps, true), time)
                              : outside_workspace(plan_steps(job.steps)),
                plan_steps(job.reduce)} {
    for (auto& entry : job.graph) {
        work_by_kind_[entry.first] = plan_steps({&entry.second.work, 1});
        if (auto& finally = entry.second.finally) {
            finally_by_kind_[entry.first] = plan_steps({&*finally, 1});
        }
    }
}

const step_function& job_plan::steps_of(const task_record& task) const {
    if (task.stage != job_stage::items || work_by_kind_.empty()) {
        return by_stage_.at(static_cast<std::size_t>(task.stage));
    }
    return (is_finally(task) ? finally_by_kind_ : work_by_kind_).at(task.kind);
}

} // namespace reprise::detail
