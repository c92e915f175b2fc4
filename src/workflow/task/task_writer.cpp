// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/task_writer.hpp"

#include "retry/failure/failure_facts.hpp"
#include "store/failure_cause.hpp"
#include "store/job_notes.hpp"
#include "store/sql/answer_rows.hpp"
#include "store/sql/task_rows.hpp"
#include "text/utf8.hpp"
#include "trace/emit.hpp"
#include "workflow/task/task_family.hpp"

namespace reprise::detail {
namespace {

void give_fresh_counts(task_record& task) {
    ++task.round;
    task.state = task_state::queued;
    task.dead = false;
    task.step = task.cause = task.cause_id = task.result.error = "";
    task.result.status = item_status::completed;
    task.result.output = nullptr;
    task.progress.last_step.clear();
    for (auto& marked : task.progress.marked_steps) {
        marked.second.scratch.clear();
    }
}

/// Drops the outputs of the steps for which `is_kept` is false, and what the result shows of them.
/// One that a person has corrected stays.
void keep_steps(task_progress& progress, const std::function<bool(const std::string&)>& is_kept) {
    std::vector<std::string> dropped;
    for (const auto& output : progress.outputs()) {
        if (!is_kept(output.first) && !progress.marks(output.first).is_amended) {
            dropped.push_back(output.first);
        }
    }
    for (const auto& key : dropped) {
        progress.erase_output(key);
    }
    for (auto& [key, marks] : progress.marked_steps) {
        if (progress.output(key) == nullptr) {
            marks.recovery.clear();
            marks.quotes.clear();
            marks.probabilities.clear();
            marks.redacted.clear();
            marks.altered.clear();
            marks.unjudged.clear();
            marks.is_amended = marks.is_stale = marks.is_reused = marks.is_outdated = false;
        }
    }
    progress.spawned.clear();
}

void start_again(task_record& task) {
    give_fresh_counts(task);
    keep_steps(task.progress, [](const std::string&) { return false; });
    task.progress.workspace.reset();
}

/// What the step is told if its dead letter is retried.
std::string words_for_retry(const failure& error) {
    // A model that is told of a cut answer would leave data out of the next.
    if ((error.kind == failure_kind::truncated && error.permanent) ||
        error.code == failure_code::low_probability) {
        return {};
    }
    return error.fields().empty() ? error.message : problems_of_fields(error);
}

void fill_result(task_record& task, step_outcome& ending) {
    if (auto* done = std::get_if<produced>(&ending)) {
        task.result.output = std::move(done->output);
        return;
    }
    auto& lost = std::get<gave_up>(ending);
    task.result.error = lost.error;
    if (lost.action == exhaustion::skip) {
        task.result.status = item_status::skipped;
        return;
    }
    note_cause(task, lost);
    if (lost.action == exhaustion::return_last) {
        task.result.status = item_status::exhausted;
        task.result.output = std::move(lost.last_output);
        return;
    }
    task.result.status = task.kind.empty() ? item_status::failed : item_status::dropped;
    task.progress.failure = {
        lost.step, text::clip(words_for_retry(lost.cause), feedback::max_reason_size), false, ""};
    task.progress.spawned.clear();
}

} // namespace

task_write::task_write(running_task& task, bool to_back_of_queue)
    : row_(task.record), to_back_of_queue_(to_back_of_queue),
      attempts_(std::exchange(task.unsaved_attempts, {})),
      amended_(std::exchange(task.amended_attempt, std::nullopt)),
      answers_(std::exchange(task.unsaved_answers, {})) {
    task.record.progress.unsaved_outputs.clear();
    task.record.progress.has_totals = row_.has_totals || row_.reused + row_.outdated > 0;
}

void task_write::operator()(store_backend& store) const {
    for (const auto& answer : answers_) {
        save_answer(store, answer);
    }
    for (const auto& attempt : attempts_) {
        add_attempt(store, row_.number, attempt);
    }
    if (amended_) {
        amend_attempt(store, row_.number, *amended_);
    }
    store.queue().save(row_, to_back_of_queue_);
}

asio::awaitable<void> save_task(running_task& task) {
    return task.job->store.write(task_write(task, false));
}

void restart_task(running_task& task) {
    start_again(task.record);
}

void drop_with_readers(task_record& task, std::span<const step> steps,
                       std::set<std::string> names) {
    bool follows_dropped = false;
    for (const step& one : steps) {
        const auto is_dropped = [&](const std::string& name) { return names.contains(name); };
        if (one.reads ? std::ranges::any_of(*one.reads, is_dropped) : follows_dropped) {
            names.insert(one.name);
        }
        follows_dropped = follows_dropped || is_dropped(one.name);
    }
    for (const std::string& name : names) {
        ++task.progress.edit(name).reruns;
    }
    give_fresh_counts(task);
    keep_steps(task.progress, [&](const std::string& key) {
        return std::ranges::none_of(names,
                                    [&](const std::string& name) { return is_part_of(key, name); });
    });
}

task_write prepare_leaving(running_task& task, const interrupted& how) {
    const bool parks = how.goes_to == interrupted::next_place::batch;
    if (how.gets_fresh_counts) {
        give_fresh_counts(task.record);
    }
    task.record.state = parks ? task_state::parked : task_state::queued;
    task.record.step = parks ? how.step : "";
    return {task, how.goes_to == interrupted::next_place::back_of_queue};
}

asio::awaitable<void> leave_task(running_task& task, const interrupted& how) {
    auto writing = task.job->store.write(prepare_leaving(task, how));
    co_await std::move(writing);
    if (!how.reason.empty()) {
        emit(task.job->reporter.trace(how.step, task.record.result.id), "item_set_aside",
             [&](json::object& data) { data["reason"] = how.reason; });
    }
}

void note_cause(task_record& task, const gave_up& ended) {
    task.step = ended.step;
    task.cause = describe_cause(ended.step, ended.cause, task.result.id);
    task.cause_id = stable_hash(task.cause).substr(8);
}

store_thread::work prepare_ending(running_task& task, step_outcome ending, item_action action) {
    job_context& job = *task.job;
    task_record& record = task.record;
    record.state = task_state::ended;
    record.ended_at = job.options.time->wall_now();
    record.step.clear();
    fill_result(record, ending);
    record.result.recovery = record.progress.recovery();
    record.progress.show_in(record.result);
    job.outline.complete_result(record);
    const bool has_failed = record.result.status >= item_status::failed;
    record.dead = has_failed && action != item_action::skip;
    // A `finally` is no item, and shows only if it fails.
    const bool is_newly_listed = has_failed && !std::exchange(record.listed, true);
    json::array spawned = std::exchange(record.progress.spawned, {});
    job.control.on_task_end(record, action);
    if (!job.where.is_shared()) {
        job.reporter.progress.items.total += std::ssize(spawned) + (is_newly_listed ? 1 : 0);
    }
    const auto kind = job.definition.graph.find(record.kind);
    return [&record, write = task_write(task, false), spawned = std::move(spawned),
            is_in_graph = record.stage == job_stage::items && !job.definition.graph.empty(),
            has_finally =
                kind != job.definition.graph.end() && kind->second.finally](store_backend& store) {
        if (is_in_graph) {
            end_in_graph(store, record, {spawned.data(), spawned.size()}, has_finally);
        }
        write(store);
        if (const auto& kept = record.progress.kept) {
            notes::kept_work_of(record.number).save(store, json::array(kept->begin(), kept->end()));
        }
    };
}

void report_ending(running_task& task) {
    job_context& job = *task.job;
    const task_record& record = task.record;
    if (record.dead) {
        emit(job.reporter.trace(record.step, record.result.id), "dead_letter",
             [&](json::object& data) {
                 data["error"] = record.result.error;
                 data["cause"] = record.cause_id;
             });
    }
    if (record.listed) {
        job.reporter.progress.items.add(record.result.status, job.where.is_shared() ? 0 : 1);
        job.control.on_obstacle(job.reporter.report_result(record.result));
        job.control.on_counts(job.reporter.progress.items);
        job.reporter.report_progress();
    }
}

asio::awaitable<void> end_task(running_task& task, step_outcome ending, item_action action) {
    auto writing = task.job->store.write(prepare_ending(task, std::move(ending), action));
    co_await std::move(writing);
    report_ending(task);
}

void requeue_ended(store_backend& store, task_record& task, bool from_first_step) {
    from_first_step ? start_again(task) : give_fresh_counts(task);
    task.progress.failed_runs.clear();
    store.queue().save(task_row(task), true);
}

void requeue_dead_letter(store_backend& store, task_record& task, bool keep_finished) {
    task_progress& progress = task.progress;
    if (progress.workspace && keep_finished) {
        // The user may have worked there since, so nothing is undone.
        progress.workspace->place.erase("interrupted");
        progress.workspace->ending.reset();
    } else {
        progress.workspace.reset();
    }
    keep_steps(progress, [&](const std::string& key) {
        // What an exhausted step has stored is its last invalid output.
        return keep_finished && key != task.step &&
               std::ranges::none_of(progress.marked_steps, [&](const auto& marked) {
                   return marked.second.is_stale && is_part_of(key, marked.first);
               });
    });
    for (auto& marked : progress.marked_steps) {
        marked.second.is_online = false;
    }
    progress.failure.is_retried = true;
    progress.failure.cause_id = task.cause_id;
    requeue_ended(store, task, false);
}

void unpark(store_backend& store, task_record& task) {
    task.state = task_state::queued;
    task.step.clear();
    store.queue().save(task_row(task), true);
}

} // namespace reprise::detail
