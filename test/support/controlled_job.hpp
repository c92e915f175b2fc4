// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/http_status.hpp>

#include "workflow/control/job_control.hpp"

#include "support/checks.hpp"

namespace reprise::test {

/// A job of one model step, `A`, whose actions never run.
inline job_definition job_to_control(int max_parallel) {
    job_definition job;
    job.items = [](const auto&) {};
    job.steps.emplace_back("A", step_action());
    job.max_parallel = max_parallel;
    return job;
}

inline failure http_error(unsigned status) {
    failure error = http_failure(status).value(); // NOLINT(bugprone-unchecked-optional-access)
    error.scope = status == 403 ? failure_scope::unclear : error.scope;
    return error;
}

/// Adds the failure to the task's history, and gives the step up for it.
inline detail::gave_up give_up_on(detail::task_record& task, const failure& error, time_point began,
                                  time_point now) {
    task.attempts.push_back({"A", task.round, {1, 0, error, now}});
    detail::gave_up ended{error, error.message};
    ended.blocks_job = error.kind == failure_kind::auth;
    ended.began = began;
    return ended;
}

} // namespace reprise::test
