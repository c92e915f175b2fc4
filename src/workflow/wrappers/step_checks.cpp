// SPDX-License-Identifier: BSL-1.0

// What stands around a step's attempts: the checks of its work, and the limit on setup's time.

#include "retry/race/attempt_race.hpp"
#include "workflow/task/task_run.hpp"

namespace reprise::detail {
namespace {

asio::awaitable<void> keep_ending(asio::awaitable<step_ending> work,
                                  std::optional<step_ending>& kept) {
    kept = co_await std::move(work);
}

} // namespace

asio::awaitable<step_ending> task_run::run_unchecked(const step& one) {
    return one.members.empty() ? run_step(one, one.name) : run_phase_step(one);
}

asio::awaitable<step_ending> task_run::run_checked(const step& one) {
    const std::string key = unchecked_key(one.name);
    step_ending ending;
    if (const auto* output = stored_output(task_, key)) {
        ending.output = *output;
    } else {
        ending = co_await run_unchecked(one);
        // What a fallback has left in a workspace is merged, so it is checked too.
        if (ending.how != step_ending::kind::produced ||
            (ending.is_fallback && workspace() == nullptr)) {
            co_return ending;
        }
        progress_part(task_, "outputs")[key] = ending.output;
        co_await save();
    }
    for (const step& check : one.checks) {
        if (stored_output(task_, check.name) != nullptr) {
            continue;
        }
        step_ending verdict = co_await run_step(check, check.name);
        if (verdict.how == step_ending::kind::raised || verdict.blocks_job) {
            co_return verdict;
        }
        progress_part(task_, "outputs")[check.name] = std::move(verdict.output);
        co_await save();
    }
    co_return ending;
}

asio::awaitable<step_ending> task_run::run_with_checks(const step& one) {
    return one.checks.empty() ? run_unchecked(one) : run_checked(one);
}

asio::awaitable<step_ending> task_run::run_in_setups_time(const step& one, time_point began) {
    const duration limit = job_->definition.setup_timeout.value();
    std::optional<step_ending> ended;
    auto running =
        run_until(*job_->options.time, began + limit, keep_ending(run_with_checks(one), ended));
    co_await std::move(running);
    if (!ended) {
        const failure late = out_of_time("setup's timeout", limit);
        ended = {step_ending::kind::raised, nullptr, late,
                 text::concat("TimeoutError: Step '", one.name, "' was ended: ", late.message)};
    }
    co_return std::move(*ended);
}

} // namespace reprise::detail
