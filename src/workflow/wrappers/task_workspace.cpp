// SPDX-License-Identifier: BSL-1.0

// The steps of an item that works in a place of its own.

#include "async/task_group.hpp"
#include "workflow/task/task_run.hpp"
#include "workflow/wrappers/item_workspace.hpp"

namespace reprise::detail {
namespace {

step merging_step(step_action action, const std::shared_ptr<clock>& time) {
    step made("worktree/merge", std::move(action),
              retry_policy()
                  .max_attempts(7)
                  .backoff(backoff::exponential(std::chrono::milliseconds(100)))
                  .retry_on(failure_kind::stall)
                  .clock(time));
    made.has_outages = false;
    return made;
}

} // namespace

item_workspace* task_run::workspace() const noexcept {
    return task_.stage == job_stage::items ? job_->definition.workspace.get() : nullptr;
}

json::value task_run::place() const {
    return progress_view(task_, "workspace").copy();
}

json::object* task_run::workspace_notes(std::string_view name) {
    if (!task_.progress.contains("workspace")) {
        return nullptr;
    }
    json::value& notes = progress_part(task_, "workspace")[name];
    return notes.is_object() ? &notes.get_object() : &notes.emplace_object();
}

asio::awaitable<void> task_run::list_kept_work() {
    const step_context context(*this, "worktree", attempt());
    auto& kept = task_.result.kept;
    kept = co_await workspace()->kept(context);
    if (!kept.empty() || task_.progress.contains("kept")) {
        task_.progress["kept"] = json::array(kept.begin(), kept.end());
    }
}

asio::awaitable<bool> task_run::open_place() {
    const step_context context(*this, "worktree", attempt());
    const bool was_used = task_.round > 1 || task_.progress.contains("workspace");
    auto opening = workspace()->open(context, place());
    auto opened = co_await std::move(opening);
    if (opened && opened->is_null()) {
        reopen(task_, true); // What its finished steps did is gone.
        opening = workspace()->open(context, place());
        opened = co_await std::move(opening);
    }
    if (opened) {
        task_.progress["workspace"] = std::move(*opened);
        if (was_used) {
            co_await list_kept_work();
        }
        co_return true;
    }
    own_step_ = std::make_unique<step>("worktree", step_action());
    raised_in_ = own_step_.get();
    raised_ = {step_ending::kind::raised, nullptr, opened.error(), opened.error().message, true};
    co_return false;
}

asio::awaitable<bool> task_run::run_steps_apart() {
    if (!progress_view(task_, "workspace")["ending"]) {
        bool passed = co_await open_place();
        if (passed) {
            passed = co_await run_steps();
        }
        if (!passed || task_.result.status == item_status::exhausted) {
            co_return passed;
        }
        auto& ending = progress_part(task_, "workspace")["ending"].emplace_object();
        ending["output"] = task_.result.output;
        ending["error"] = task_.result.error;
        ending["skipped"] = task_.result.status == item_status::skipped;
        co_await save();
    }
    if (!progress_view(task_, "workspace")["merged"]) {
        const auto merge = [this](step_context& context) {
            return workspace()->merge(context, place());
        };
        own_step_ = std::make_unique<step>(merging_step(merge, job_->options.time));
        step_ending merged = co_await run_step(*own_step_, own_step_->name);
        if (merged.how == step_ending::kind::raised) {
            raised_ = std::move(merged);
            raised_in_ = own_step_.get();
            co_return false;
        }
        progress_part(task_, "workspace")["merged"] = true;
        co_await save();
    }
    const auto ending = progress_view(task_, "workspace")["ending"];
    task_.result.output = ending["output"].copy();
    task_.result.error = ending["error"].string();
    task_.result.status =
        ending["skipped"].is_true() ? item_status::skipped : item_status::completed;
    co_return true;
}

asio::awaitable<outcome<json::value>> task_run::act(const step_action& action,
                                                    step_context& context) {
    return workspace() == nullptr || progress_view(task_, "workspace")["ending"]
               ? action(context)
               : act_from_mark(action, context);
}

/// Of actions that overlap, the first is marked, until any ends: its work must not be undone.
asio::awaitable<outcome<json::value>> task_run::act_from_mark(const step_action& action,
                                                              step_context& context) {
    const bool is_alone = ++acting_ == 1;
    const auto leave = [](int* count) { --*count; };
    const std::unique_ptr<int, decltype(leave)> presence(&acting_, leave);
    if (is_alone) {
        progress_part(task_, "workspace").erase("interrupted");
        auto marking = workspace()->mark(context, place());
        json::value mark = co_await std::move(marking);
        if (acting_ == 1 && !mark.is_null()) {
            progress_part(task_, "workspace")["interrupted"] = std::move(mark);
        }
        co_await save();
    }
    auto result = co_await action(context);
    progress_part(task_, "workspace").erase("interrupted");
    co_return result;
}

asio::awaitable<void> task_run::leave_place() {
    const json::value left = place();
    const bool is_merged = text::json_view(left)["merged"].is_true();
    using ending = item_workspace::ending;
    const ending if_unmerged =
        raised_ && action_ != item_action::skip ? ending::dead_letter : ending::given_up;
    auto closing = workspace()->close(left, is_merged ? ending::merged : if_unmerged);
    const std::string whereabouts = co_await std::move(closing);
    co_await list_kept_work();
    if (is_merged) {
        task_.result.error +=
            task_.result.error.empty() ? "" : " The item went on, and was merged.";
        task_.progress.erase("workspace");
    } else if (!whereabouts.empty()) {
        (raised_ ? raised_->error : task_.result.error) += " " + whereabouts;
        if (raised_ && text::json_view(left)["ending"] && action_ != item_action::skip) {
            raised_->error += " Once you have fixed that, dlq retry --keep-finished merges it.";
        }
    }
}

} // namespace reprise::detail
