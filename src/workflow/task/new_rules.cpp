// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/new_rules.hpp"

#include "store/job_notes.hpp"
#include "store/sql/task_rows.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "workflow/lifecycle/job_stages.hpp"
#include "workflow/lifecycle/reduce_reruns.hpp"
#include "workflow/task/task_writer.hpp"

#include <algorithm>

namespace reprise::detail {
namespace {

/// Then its output is a fallback's, or null, and was never subject to the rules.
bool has_given_up(const step_marks& marks) {
    const json::value recovery = marks.recovery;
    const text::json_view view(recovery);
    return view["reprompt"]["passed"].copy() == json::value(false) ||
           view["retry"]["succeeded"].copy() == json::value(false);
}

/// Returns whether the task has to run again.
asio::awaitable<bool> judge_ended_task(running_task& task) {
    task_progress& progress = task.record.progress;
    const auto steps = task.job->steps_of(task.record.stage);
    const std::string last = progress.last_step.empty() ? steps.back().name : progress.last_step;
    const bool is_complete = task.record.result.status == item_status::completed;
    const bool is_only_in_result = is_complete && progress.output(last) == nullptr;
    if (is_only_in_result) {
        progress.set_output(last, task.record.result.output);
    }
    const bool runs_again = co_await judge_stored_outputs(task, steps);
    if (runs_again && task.record.stage == job_stage::setup) {
        throw usage_error("the job's setup has finished, and one of its outputs fails the new "
                          "rules. Resume with the old rules, or start a new job with --reuse");
    }
    if (runs_again && task.record.stage == job_stage::items && task.job->definition.workspace) {
        restart_task(task); // Its worktree is gone.
    } else if (!runs_again && is_complete) {
        task.record.result.output = *progress.output(last);
    }
    if (!runs_again && is_only_in_result) {
        progress.erase_output(last);
    }
    co_return runs_again;
}

} // namespace

bool has_unjudged_output(const task_progress& progress) {
    return std::ranges::any_of(progress.marked_steps,
                               [](const auto& marked) { return !marked.second.unjudged.empty(); });
}

asio::awaitable<bool> judge_stored_outputs(running_task& task, std::span<const step> steps) {
    task_progress& progress = task.record.progress;
    std::set<std::string> failed;
    std::vector<std::pair<const step*, failure>> unlikely;
    for (const step& one : steps) {
        const step_marks marks = progress.marks(one.name);
        const std::string key =
            progress.output(one.name) != nullptr ? one.name : unchecked_key(one.name);
        const json::value* output = progress.output(key);
        if (marks.unjudged == "prompt") {
            failed.insert(one.name);
            continue;
        }
        if (marks.unjudged.empty() || !one.judge || output == nullptr ||
            (has_given_up(marks) && !marks.is_amended)) {
            continue;
        }
        const bool is_json = marks.unjudged == "json" && (one.yields_json || !output->is_string());
        const std::string text = is_json ? to_json_text(*output) : text::to_plain_text(*output);
        auto context = access::context<step_context>(task, one.name, attempt());
        auto verdict = co_await one.judge(context, text);
        if (!verdict && marks.is_amended && verdict.error().kind > failure_kind::anchor_breach) {
            throw usage_error(
                text::concat("the new rules of the step '", one.name,
                             "' cannot judge a correction: ", verdict.error().message));
        }
        if (!verdict) {
            failed.insert(one.name);
            progress.edit(one.name).is_amended = false;
            if (verdict.error().code == failure_code::low_probability) {
                unlikely.emplace_back(&one, std::move(verdict).error());
            }
        } else if (*verdict != *output) {
            progress.set_output(key, std::move(*verdict));
        }
    }
    for (auto& marked : progress.marked_steps) {
        marked.second.unjudged.clear();
    }
    if (!failed.empty()) {
        drop_with_readers(task.record, steps, failed);
    }
    // The same model is not asked again.
    for (auto& [one, error] : unlikely) {
        task.add_attempt(*one, one->name, {1, 0, std::move(error), task.job->now()}, false);
    }
    co_return !failed.empty();
}

asio::awaitable<std::int64_t> judge_ended_tasks(job_context& job, job_stage stage) {
    task_filter page = whole_tasks(stage);
    page.state = task_state::ended;
    page.limit = 256;
    std::int64_t reopened = 0;
    for (bool more = true; more;) {
        std::vector<task_record> tasks;
        const auto read = [&](store_backend& store) {
            tasks.clear();
            for_each_task(store, page,
                          [&](task_record& task) { tasks.push_back(std::move(task)); });
        };
        co_await job.store.call(read);
        more = !tasks.empty();
        std::vector<task_write> writes;
        for (task_record& record : tasks) {
            page.after = record.number;
            if (record.cause_id.empty() && has_unjudged_output(record.progress)) {
                running_task task(job, std::move(record));
                const bool runs_again = co_await judge_ended_task(task);
                reopened += runs_again && stage == job_stage::items ? 1 : 0;
                writes.emplace_back(task, runs_again);
            }
        }
        const auto write = [&](store_backend& store) {
            if (!writes.empty()) {
                reopen_items(job, store);
            }
            for (const task_write& one : writes) {
                one(store);
            }
            if (!more && stage == job_stage::reduce) {
                notes::has_unjudged_items.save(store, false);
                load_stored_job(job, store);
            }
        };
        co_await job.store.call(write);
    }
    co_return reopened;
}

} // namespace reprise::detail
