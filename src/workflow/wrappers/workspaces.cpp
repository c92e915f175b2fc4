// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/step_runner.hpp"
#include "workflow/task/task_writer.hpp"
#include "workflow/wrappers/item_workspace.hpp"
#include "workflow/wrappers/wrappers.hpp"

namespace reprise::detail {
namespace {

item_workspace& workspace_of(const running_task& task) noexcept {
    return *task.job->definition.workspace;
}

json::value place_of(const running_task& task) {
    const auto& workspace = task.record.progress.workspace;
    return workspace ? json::value(workspace->place) : nullptr;
}

asio::awaitable<void> list_kept_work(running_task& task) {
    const auto context = access::context<step_context>(task, "worktree", attempt());
    auto kept = co_await workspace_of(task).kept(context);
    if (!kept.empty() || task.record.progress.kept) {
        task.record.progress.kept = std::move(kept);
    }
}

asio::awaitable<outcome<void>> open_place(running_task& task) {
    const auto context = access::context<step_context>(task, "worktree", attempt());
    auto& workspace = task.record.progress.workspace;
    const bool was_used = task.record.round > 1 || workspace;
    auto opening = workspace_of(task).open(context, place_of(task));
    auto opened = co_await std::move(opening);
    if (opened && opened->is_null()) {
        restart_task(task); // What its finished steps did is gone.
        opening = workspace_of(task).open(context, place_of(task));
        opened = co_await std::move(opening);
    }
    if (!opened) {
        co_return std::move(opened).error();
    }
    (workspace ? *workspace : workspace.emplace()).place = std::move(opened->as_object());
    if (was_used) {
        co_await list_kept_work(task);
    }
    co_return outcome<void>();
}

asio::awaitable<outcome<json::value>> merge_place(step_context& context) {
    return workspace_of(task_of(context)).merge(context, place_of(task_of(context)));
}

/// Whether the item's steps have ended so that their work is merged, and how.
std::optional<workspace_progress::steps_ending> ending_to_merge(const step_outcome& ended) {
    if (const auto* done = std::get_if<produced>(&ended)) {
        return workspace_progress::steps_ending{done->output, "", false};
    }
    const auto* lost = std::get_if<gave_up>(&ended);
    return lost != nullptr && lost->action == exhaustion::skip
               ? std::optional(workspace_progress::steps_ending{nullptr, lost->error, true})
               : std::nullopt;
}

asio::awaitable<step_outcome> run_apart(running_task& task, const step_function& steps,
                                        const step& merging, const step_function& merge) {
    const auto progress = [&]() -> workspace_progress& {
        return task.record.progress.workspace.value(); // NOLINT(*-unchecked-optional-access)
    };
    if (!task.record.progress.workspace || !progress().ending) {
        const auto opened = co_await open_place(task);
        if (!opened) {
            gave_up lost{opened.error(), opened.error().message};
            lost.blocks_job = true;
            co_return judge_giving_up(task, step("worktree", step_action()), std::move(lost));
        }
        step_outcome ended = co_await steps(task);
        progress().ending = ending_to_merge(ended);
        if (!progress().ending) {
            co_return ended;
        }
        co_await save_task(task);
    }
    if (!progress().is_merged) {
        step_outcome merged = co_await merge(task);
        if (auto* lost = std::get_if<gave_up>(&merged)) {
            co_return judge_giving_up(task, merging, std::move(*lost));
        }
        if (std::holds_alternative<interrupted>(merged)) {
            co_return merged;
        }
        progress().is_merged = true;
        co_await save_task(task);
    }
    const auto ending = progress().ending.value_or(workspace_progress::steps_ending());
    if (ending.is_skipped) {
        co_return gave_up{failure(failure_kind::command, ending.error), ending.error,
                          exhaustion::skip};
    }
    co_return produced{ending.output};
}

} // namespace

step_function in_workspace(step_function steps, const std::shared_ptr<clock>& time) {
    const auto merging = std::make_shared<const step>(
        "worktree/merge", merge_place,
        retry_policy()
            .max_attempts(7)
            .backoff(backoff::exponential(std::chrono::milliseconds(100)))
            .retry_on(failure_kind::stall)
            .clock(time));
    return [steps = std::move(steps), merging, merge = attempts_at(*merging, merging->name)](
               running_task& task) { return run_apart(task, steps, *merging, merge); };
}

/// Of actions that overlap, the first is marked, until any ends: its work must not be undone.
step_action marking_workspace(step_action action) {
    return [action =
                std::move(action)](step_context& context) -> asio::awaitable<outcome<json::value>> {
        running_task& task = task_of(context);
        json::object& place =
            task.record.progress.workspace.value().place; // NOLINT(*-optional-access)
        const bool is_alone = ++task.running_actions == 1;
        const auto leave = [](int* count) { --*count; };
        const std::unique_ptr<int, decltype(leave)> presence(&task.running_actions, leave);
        if (is_alone) {
            place.erase("interrupted");
            auto marking = workspace_of(task).mark(context, place);
            json::value mark = co_await std::move(marking);
            if (task.running_actions == 1 && !mark.is_null()) {
                place["interrupted"] = std::move(mark);
            }
            co_await save_task(task);
        }
        auto result = co_await action(context);
        place.erase("interrupted");
        co_return result;
    };
}

asio::awaitable<void> close_workspace(running_task& task, step_outcome& ending,
                                      item_action action) {
    auto& workspace = task.record.progress.workspace;
    if (!workspace || !task.job->definition.workspace) {
        co_return;
    }
    auto* lost = std::get_if<gave_up>(&ending);
    const bool is_merged = workspace->is_merged;
    const bool is_dead =
        lost != nullptr && lost->action == exhaustion::raise && action != item_action::skip;
    const bool only_merge_failed = is_dead && workspace->ending;
    using how = item_workspace::ending;
    const how if_unmerged = is_dead ? how::dead_letter : how::given_up;
    auto closing = workspace_of(task).close(place_of(task), is_merged ? how::merged : if_unmerged);
    const std::string whereabouts = co_await std::move(closing);
    co_await list_kept_work(task);
    if (is_merged) {
        workspace.reset();
    }
    if (lost != nullptr && is_merged) {
        lost->error += " The item went on, and was merged.";
    } else if (lost != nullptr && !whereabouts.empty()) {
        lost->error += " " + whereabouts;
        lost->error += only_merge_failed
                           ? " Once you have fixed that, dlq retry --keep-finished merges it."
                           : "";
    }
}

} // namespace reprise::detail
