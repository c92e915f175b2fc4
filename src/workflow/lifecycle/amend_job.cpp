// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/amend_job.hpp>

#include "store/job_notes.hpp"
#include "store/sql/task_rows.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"
#include "workflow/lifecycle/job_visit.hpp"
#include "workflow/lifecycle/reduce_reruns.hpp"
#include "workflow/task/task_writer.hpp"

#include <deque>

namespace reprise {
namespace detail {
namespace {

class job_amender {
public:
    explicit job_amender(const std::vector<amendment>& amendments) {
        for (const amendment& one : amendments) {
            by_item_[one.item_id][one.step] = &one;
        }
    }

    amend_report report;

    asio::awaitable<void> run(job_context& job) {
        if (!job.definition.graph.empty() || job.definition.workspace) {
            throw usage_error(
                "a task graph, or a job whose items have worktrees, cannot be amended");
        }
        const auto read = [&](store_backend& store) { read_tasks(job, store); };
        co_await job.store.call(read);
        std::vector<store_thread::work> writes;
        for (running_task& task : tasks_) {
            co_await amend(task);
            writes.push_back(end_or_requeue(task));
        }
        refuse_if_any_is_invalid();
        const auto write = [&](store_backend& store) {
            report.reduce_is_stale =
                !job.definition.reduce.empty() && job.stage() > job_stage::items;
            if (report.reduce_is_stale || !report.stale_steps.empty()) {
                reopen_items(job, store);
                notes::is_paused.save(store, true);
            }
            for (const auto& one : writes) {
                one(store);
            }
        };
        if (!writes.empty()) {
            co_await job.store.call(write);
        }
    }

private:
    void read_tasks(job_context& job, store_backend& store) {
        tasks_.clear();
        task_filter ended = whole_tasks();
        ended.state = task_state::ended;
        for_each_task(store, ended, [&](task_record& task) {
            if (by_item_.contains(task.result.id)) {
                tasks_.emplace_back(job, std::move(task));
            }
        });
    }

    asio::awaitable<void> amend(running_task& task) {
        task_record& record = task.record;
        task_progress& progress = record.progress;
        const auto& steps = task.job->definition.steps;
        auto& own = by_item_.at(record.result.id);
        ++report.items;
        report.dead_letters += record.dead ? 1 : 0;
        const bool is_exhausted = record.result.status == item_status::exhausted;
        if (record.result.status == item_status::completed && progress.last_step.empty()) {
            progress.set_output(steps.back().name, record.result.output);
        } else if (is_exhausted) {
            progress.erase_output(record.step); // It is not valid.
        }
        json::object before(progress.outputs().begin(), progress.outputs().end());
        if (is_exhausted) {
            before[steps.back().name] = record.result.output; // Where the table shows it.
        }
        progress.before_amendments.push_back(std::move(before));
        std::set<std::string> names;
        for (const auto& [name, given] : own) {
            names.insert(name);
            progress.edit(name).is_amended = true;
            progress.set_output(name, given->output);
        }
        drop_with_readers(record, steps, names);
        progress.failure = {};
        progress.failed_runs.clear();
        for (const step& one : steps) {
            if (const auto given = own.extract(one.name)) {
                co_await judge(task, one, *given.mapped());
            }
            // An earlier correction is kept again, since its prompt may have changed with this one.
            if (progress.marks(one.name).is_amended && one.keep_amended &&
                progress.output(one.name) != nullptr) {
                auto context = access::context<step_context>(task, one.name, attempt());
                const std::string text = text_of(*progress.output(one.name), one);
                co_await one.keep_amended(context, text);
            }
        }
    }

    static std::string text_of(const json::value& output, const step& one) {
        return one.yields_json ? to_json_text(output) : text::to_plain_text(output);
    }

    asio::awaitable<void> judge(running_task& task, const step& one, const amendment& given) {
        step_marks fresh;
        fresh.is_amended = true;
        fresh.attachments = task.record.progress.marks(one.name).attachments;
        task.record.progress.edit(one.name) = std::move(fresh);
        if (!one.judge) {
            co_return;
        }
        auto context = access::context<step_context>(task, one.name, attempt());
        const std::string text = text_of(given.output, one);
        auto passed = co_await one.judge(context, text);
        if (!passed) {
            refuse(given, passed.error().message);
        } else if (text_of(*passed, one) != text) {
            // What a person writes is not snapped: they may have meant the difference.
            refuse(given, "a quote must be exactly as in the text, which gives " +
                              text::clip(text_of(*passed, one), 300));
        } else {
            task.record.progress.set_output(one.name, std::move(*passed));
        }
    }

    store_thread::work end_or_requeue(running_task& task) {
        const task_progress& progress = task.record.progress;
        const auto& steps = task.job->definition.steps;
        bool is_whole = true;
        // A person who gives the last output needs no step before it.
        for (const step& one : progress.marks(steps.back().name).is_amended
                                   ? std::span<const step>()
                                   : std::span(steps)) {
            if (progress.output(one.name) == nullptr) {
                ++report.stale_steps[one.name];
                is_whole = false;
            }
        }
        if (!is_whole) {
            return prepare_leaving(task, {interrupted::next_place::back_of_queue});
        }
        task_record& record = task.record;
        record.state = task_state::ended;
        record.result.output = *progress.output(steps.back().name);
        record.result.recovery = progress.recovery();
        return task_write(task, false);
    }

    void refuse(const amendment& given, std::string_view cause) {
        refusals_.push_back(text::concat(given.place, given.place.empty() ? "" : ": ", "item ",
                                         text::clip(given.item_id, 80), ": ", cause));
    }

    void refuse_if_any_is_invalid() {
        constexpr std::size_t most_shown = 50;
        for (const auto& [item, left] : by_item_) {
            for (const auto& [name, given] : left) {
                refuse(*given,
                       text::concat("no such item has ended, or the job has no step '", name, "'"));
            }
        }
        if (const std::size_t count = refusals_.size(); count > 0) {
            refusals_.resize(std::min(count, most_shown));
            throw usage_error(text::concat(
                text::count_of(count, "correction"), count == 1 ? " is" : " are",
                " not valid, so the job is unchanged:\n", text::join(refusals_, "\n")));
        }
    }

    std::map<std::string, std::map<std::string, const amendment*>> by_item_; // And by step.
    std::deque<running_task> tasks_;
    std::vector<std::string> refusals_;
};

} // namespace
} // namespace detail

asio::awaitable<amend_report> amend_job(job_definition job, job_store store, job_options options,
                                        std::vector<amendment> amendments) {
    detail::job_amender amender(amendments);
    detail::job_context state(std::move(job), std::move(options), std::move(store), false);
    const detail::job_opening open = detail::open_idle;
    const detail::job_body body = [&](detail::job_context& opened) { return amender.run(opened); };
    co_await detail::work_on(state, open, body);
    co_return std::move(amender.report);
}

} // namespace reprise
