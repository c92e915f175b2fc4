// SPDX-License-Identifier: BSL-1.0

// Steps one after another, their checks, and their time limit.

#include "retry/race/attempt_race.hpp"
#include "text/ascii.hpp"
#include "workflow/task/new_rules.hpp"
#include "workflow/task/task_writer.hpp"
#include "workflow/wrappers/wrappers.hpp"

namespace reprise::detail {
namespace {

/// A step that seems to kill its workers is not run again.
gave_up outcome_of_crashes(const step& one, int crashes) {
    failure cause(failure_kind::exception, failure_code::worker_lost,
                  text::concat(std::to_string(crashes),
                               " workers in a row died or lost their lease while running this "
                               "item, the last with no other item."));
    cause.permanent = true;
    return {cause,
            text::concat("WorkerLostError: Step '", one.name, "' was given up: ", cause.message)};
}

/// Empty unless all that the step would take from the item is blank.
std::string reason_to_skip(running_task& task, const step& one) {
    const auto& reason = (one.members.empty() ? one : one.members.front()).reason_to_skip;
    if (!reason || !task.record.kind.empty()) {
        return {};
    }
    const auto context = access::context<step_context>(task, one.name, attempt());
    return reason(task.record.result.item, &context);
}

/// Whether a model or an agent has something to work on, after the blank step that `steps` begin
/// with.
bool has_work_left(running_task& task, std::span<const step> steps) {
    std::set<std::string> blank{steps.front().name};
    for (const step& one : steps.subspan(1)) {
        const step& asker = one.members.empty() ? one : one.members.front();
        const bool is_blank =
            asker.reason_to_skip
                ? !reason_to_skip(task, one).empty()
                : !one.reads || std::ranges::any_of(*one.reads, [&](const std::string& name) {
                      return blank.contains(name);
                  });
        if (is_blank) {
            blank.insert(one.name);
        } else if (asker.author == text_author::model) {
            return true;
        }
    }
    return false;
}

/// What later steps can read of a step that has ended; null if it has raised or was interrupted.
const json::value* output_in(const step_outcome& ended) {
    if (const auto* lost = std::get_if<gave_up>(&ended)) {
        return lost->action != exhaustion::raise ? &lost->last_output : nullptr;
    }
    const auto* done = std::get_if<produced>(&ended);
    return done != nullptr ? &done->output : nullptr;
}

asio::awaitable<void> keep_outcome(asio::awaitable<step_outcome> work,
                                   std::optional<step_outcome>& kept) {
    kept = co_await std::move(work);
}

} // namespace

step_outcome judge_giving_up(running_task& task, const step& one, gave_up ended) {
    ended.step = one.name;
    const verdict found = task.job->control.on_give_up(task.record, one, ended);
    if (found == verdict::own_fault) {
        return ended;
    }
    task.job->follow_control();
    if (found == verdict::stop_job) {
        return interrupted{interrupted::next_place::same, true};
    }
    ended.action = exhaustion::raise;
    ended.is_final = true;
    return ended;
}

step_function in_turn(std::span<const step> steps, std::vector<step_function> functions) {
    return [steps,
            functions = std::move(functions)](running_task& task) -> asio::awaitable<step_outcome> {
        task_progress& progress = task.record.progress;
        if (has_unjudged_output(progress)) {
            co_await judge_stored_outputs(task, steps);
        }
        for (std::size_t i = 0; i < steps.size(); ++i) {
            const step& one = steps[i];
            if (progress.output(one.name) != nullptr) {
                continue;
            }
            if (const std::string reason = reason_to_skip(task, one); !reason.empty()) {
                if (!has_work_left(task, steps.subspan(i))) {
                    co_return gave_up{failure(failure_kind::bad_request, reason),
                                      text::concat("Step '", one.name, "' was not run: ", reason),
                                      exhaustion::skip};
                }
                progress.set_output(one.name, nullptr);
                continue;
            }
            step_outcome ended;
            if (const int crashes = std::exchange(task.record.crashes, 0);
                crashes >= crashes_until_failed) {
                ended = outcome_of_crashes(one, crashes);
            } else {
                ended = co_await functions[i](task);
            }
            if (auto* lost = std::get_if<gave_up>(&ended)) {
                ended = judge_giving_up(task, one, std::move(*lost));
            }
            const json::value* output = output_in(ended);
            if (output == nullptr) {
                co_return ended;
            }
            const auto* lost = std::get_if<gave_up>(&ended);
            const bool is_last = i + 1 == steps.size();
            // The last output is the result's. In a workspace the merge may be retried alone.
            if (!is_last || task.record.stage == job_stage::setup ||
                (progress.workspace && lost == nullptr)) {
                progress.set_output(one.name, *output);
            }
            if (!one.checks.empty() && lost == nullptr) {
                progress.erase_output(unchecked_key(one.name));
            }
            if (is_last || (lost != nullptr && lost->action == exhaustion::return_last)) {
                co_return ended;
            }
            co_await save_task(task);
        }
        const json::value* last = steps.empty() ? nullptr : progress.output(steps.back().name);
        co_return produced{last != nullptr ? *last : nullptr};
    };
}

step_function with_checks(const step& one, step_function inner, std::vector<step_function> checks) {
    return [&one, key = unchecked_key(one.name), inner = std::move(inner),
            checks = std::move(checks)](running_task& task) -> asio::awaitable<step_outcome> {
        task_progress& progress = task.record.progress;
        if (progress.output(key) == nullptr) {
            step_outcome ended = co_await inner(task);
            auto* done = std::get_if<produced>(&ended);
            // What a fallback has left in a workspace is merged, so it is checked too.
            if (done == nullptr || (done->is_fallback && !progress.workspace)) {
                co_return ended;
            }
            progress.set_output(key, std::move(done->output));
            co_await save_task(task);
        }
        for (std::size_t i = 0; i < checks.size(); ++i) {
            if (progress.output(one.checks[i].name) != nullptr) {
                continue;
            }
            step_outcome ended = co_await checks[i](task);
            auto* lost = std::get_if<gave_up>(&ended);
            if (lost != nullptr && lost->blocks_job) {
                lost->action = exhaustion::raise; // The work was never checked.
            }
            if (output_in(ended) == nullptr) {
                co_return ended;
            }
            progress.set_output(one.checks[i].name, *output_in(ended));
            co_await save_task(task);
        }
        co_return produced{*progress.output(key)};
    };
}

step_function with_time_limit(const step& one, duration limit, step_function inner) {
    return [&one, limit,
            inner = std::move(inner)](running_task& task) -> asio::awaitable<step_outcome> {
        std::optional<step_outcome> ended;
        auto running = run_until(*task.job->options.time, task.began + limit,
                                 keep_outcome(inner(task), ended));
        co_await std::move(running);
        if (ended) {
            co_return std::move(*ended);
        }
        const failure late = out_of_time("setup's timeout", limit);
        co_return gave_up{
            late, text::concat("TimeoutError: Step '", one.name, "' was ended: ", late.message)};
    };
}

} // namespace reprise::detail
