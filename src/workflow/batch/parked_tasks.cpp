// SPDX-License-Identifier: BSL-1.0

#include "workflow/batch/parked_tasks.hpp"

#include <reprise/workflow/batch_step.hpp>

#include "llm/cost/cost_book.hpp"
#include "llm/cost/worst_case.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/request_digest.hpp"
#include "retry/policy/policy_settings.hpp"
#include "store/job_notes.hpp"
#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"
#include "workflow/task/new_rules.hpp"
#include "workflow/task/task_writer.hpp"

#include <utility>

namespace reprise::detail {
namespace {

std::string activity_of(const std::string& step_name, const batch_progress& now) {
    const std::string at_provider = text::concat(std::to_string(now.processed), " of ",
                                                 std::to_string(now.submitted), " processed, ");
    return text::concat(step_name, ": batch round ", std::to_string(now.round), " (",
                        to_string(now.phase), "), ", now.submitted > 0 ? at_provider : "",
                        std::to_string(now.passed), " passed, ", std::to_string(now.given_up),
                        " given up, ", std::to_string(now.open), " open");
}

/// What a retried dead letter is told, until it has feedback of its own.
std::string inherited_feedback(const task_record& task, const step& at,
                               std::span<const attempt_record> attempts) {
    const auto& policy = settings_of(at.policy);
    const std::string context = inherited_context(task, at.name);
    const bool has_own = std::ranges::any_of(attempts, [](const attempt_record& failed) {
        return treatment_of(failed.error->kind) == treatment::mend;
    });
    return context.empty() || has_own || !policy.pass_failure_context
               ? std::string()
               : policy.feedback(failure(failure_kind::validation, context));
}

} // namespace

std::shared_ptr<batch_api> parked_tasks::api() const {
    return make_batch_api(step_->batch->target.with_cost_limit(std::nullopt));
}

batch_options parked_tasks::options() {
    batch_options made(step_->policy);
    made.poll_interval = step_->batch->poll_interval;
    made.stop_after = step_->batch->online_after;
    made.prices = step_->batch->target.prices();
    made.limit = job_->spending.for_batches(step_ - job_->definition.steps.data());
    if (!is_enforced(made.limit) && step_->batch->target.limit()) {
        made.limit = step_->batch->target.limit();
    }
    if (auto bar =
            bar_to_cost_limit(access::routes(step_->batch->target).front().backend->additions());
        bar && is_enforced(made.limit) && runs_as_batch(*step_)) {
        throw failure_error(std::move(*bar));
    }
    made.trace = job_->reporter.trace(step_->name);
    made.judge = [this](const batch_record& record, const model_reply& reply) {
        return judge(record, reply);
    };
    made.record_trace = [this](const batch_record& record) {
        return job_->reporter.trace(step_->name, record.id);
    };
    made.on_progress = [this](const batch_progress& now) {
        job_->reporter.progress.activity = activity_of(step_->name, now);
        job_->reporter.report_progress();
    };
    made.adopt_batch = std::exchange(job_->options.adopt_batch, {});
    made.never_created = std::exchange(job_->options.never_created, false);
    made.abandon_batch = job_->options.abandon_batch;
    return made;
}

task_filter parked_tasks::filter() const {
    task_filter parked;
    parked.state = task_state::parked;
    parked.step = step_->name;
    parked.with_attempts = true;
    return parked;
}

asio::awaitable<std::vector<task_record>> parked_tasks::read_page(std::int64_t after_number,
                                                                  std::size_t limit) {
    task_filter page = filter();
    page.after = after_number;
    page.limit = static_cast<std::int64_t>(limit);
    std::vector<task_record> tasks;
    const auto read = [&](store_backend& store) {
        tasks.clear();
        for_each_task(store, page, [&](task_record& task) { tasks.push_back(std::move(task)); });
    };
    co_await job_->store.call(read);
    co_return tasks;
}

batch_record parked_tasks::history_of(const task_record& task) const {
    return {task.number, task.result.id, model_request(), attempts_of(task, step_->name)};
}

asio::awaitable<std::vector<batch_record>> parked_tasks::open_records(std::int64_t after_number,
                                                                      std::size_t limit) {
    auto tasks = co_await read_page(after_number, limit);
    co_return co_await records_of(std::move(tasks));
}

asio::awaitable<std::vector<batch_record>> parked_tasks::open_histories(std::int64_t after_number,
                                                                        std::size_t limit) {
    const auto tasks = co_await read_page(after_number, limit);
    std::vector<batch_record> records;
    records.reserve(tasks.size());
    for (const auto& task : tasks) {
        records.push_back(history_of(task));
    }
    co_return records;
}

asio::awaitable<std::vector<batch_record>>
parked_tasks::find_records(std::vector<std::int64_t> numbers) {
    auto tasks = co_await read_tasks(std::move(numbers));
    co_return co_await records_of(std::move(tasks));
}

asio::awaitable<std::vector<task_record>>
parked_tasks::read_tasks(std::vector<std::int64_t> numbers) {
    task_filter one = filter();
    std::vector<task_record> tasks;
    const auto read = [&](store_backend& store) {
        tasks.clear();
        for (const auto number : numbers) {
            one.number = number;
            for_each_task(store, one, [&](task_record& task) { tasks.push_back(std::move(task)); });
        }
    };
    co_await job_->store.call(read);
    co_return tasks;
}

asio::awaitable<std::vector<batch_record>>
parked_tasks::records_of(std::vector<task_record> tasks) {
    std::vector<batch_record> records;
    page_.clear();
    changed_.clear();
    for (auto& stored : tasks) {
        batch_record& record = records.emplace_back(history_of(stored));
        running_task& task =
            page_.try_emplace(record.number, *job_, std::move(stored)).first->second;
        const task_progress& progress = task.record.progress;
        const json::value noted_files = progress.marks(step_->name).attachments;
        auto context = access::context<step_context>(task, step_->name, attempt());
        // It was made before the task was parked, so only a changed definition can fail here.
        auto request = co_await step_->batch->request(context);
        record.request = std::move(request).value();
        if (progress.parked_as !=
                request_digest(*access::routes(step_->batch->target).front().backend,
                               record.request) ||
            progress.marks(step_->name).is_outdated) {
            changed_.insert(record.number);
        }
        record.request.prompt += inherited_feedback(task.record, *step_, record.attempts);
        expect_attachments(noted_files, record.request);
    }
    co_return records;
}

asio::awaitable<outcome<json::value>> parked_tasks::judge(const batch_record& record,
                                                          const model_reply& reply) {
    if (!page_.contains(record.number)) {
        std::vector<std::int64_t> wanted(1, record.number);
        co_await find_records(std::move(wanted));
    }
    judged_.erase(record.number);
    judged_.insert(page_.extract(record.number));
    running_task& task = judged_.at(record.number);
    attempt current;
    current.number = static_cast<int>(record.attempts.size()) + 1;
    auto context = access::context<step_context>(task, step_->name, std::move(current));
    auto verdict = co_await step_->batch->judge(context, reply);
    if (changed_.contains(record.number)) {
        task.unsaved_answers.clear();
    }
    co_return verdict;
}

asio::awaitable<std::string> parked_tasks::load_state() {
    std::string state;
    const auto read = [&](store_backend& store) {
        state = notes::batches_of(step_->name).read(store);
    };
    co_await job_->store.call(read);
    co_return state;
}

store_thread::work parked_tasks::apply(const batch_update& update, running_task& task) const {
    using next_place = interrupted::next_place;
    if (update.failed) {
        task.add_attempt(*step_, step_->name, *update.failed, !update.ended);
    }
    if (!update.ended) {
        return prepare_leaving(task, {next_place::batch, false, step_->name});
    }
    if (!update.value) {
        // Unless it is requeued, it meets its exhaustion action when it is next run.
        const bool is_requeued =
            update.failed && update.failed->error &&
            job_->control.on_record_failure(*step_, *update.failed->error) == verdict::requeue;
        return prepare_leaving(task, {next_place::back_of_queue, is_requeued});
    }
    task.count_as_spent(update.usage);
    task.close_step(*step_, step_->name, true);
    task_progress& progress = task.record.progress;
    // With nothing left to run, the result need not wait for the other batches. A changed workflow
    // may have a new step before this one.
    const auto& steps = job_->definition.steps;
    if (step_ == &steps.back() && step_->checks.empty() && !job_->definition.workspace &&
        !has_unjudged_output(progress) &&
        std::all_of(steps.begin(), steps.end() - 1,
                    [&](const step& one) { return progress.output(one.name) != nullptr; })) {
        return prepare_ending(task, produced{*update.value}, item_action::dead_letter);
    }
    progress.set_output(step_->checks.empty() ? step_->name : unchecked_key(step_->name),
                        *update.value);
    return prepare_leaving(task, {next_place::back_of_queue});
}

asio::awaitable<void> parked_tasks::commit(std::vector<batch_update> updates,
                                           std::optional<std::string> state) {
    std::map<task_id, running_task> tasks;
    std::vector<task_id> unread;
    for (const auto& update : updates) {
        tasks.insert(judged_.extract(update.number));
        tasks.insert(page_.extract(update.number));
        if (!tasks.contains(update.number)) {
            unread.push_back(update.number);
        }
    }
    if (!unread.empty()) {
        auto stored = co_await read_tasks(std::move(unread));
        for (auto& task : stored) {
            tasks.try_emplace(task_id(task.number), *job_, std::move(task));
        }
    }
    std::vector<store_thread::work> writes;
    for (const auto& update : updates) {
        if (const auto found = tasks.find(update.number); found != tasks.end()) {
            writes.push_back(apply(update, found->second));
        }
    }
    std::optional<shared_view> view;
    const auto write_all = [&](store_backend& store) {
        for (const auto& write : writes) {
            write(store);
        }
        if (state) {
            notes::batches_of(step_->name).save(store, *state);
        }
        if (auto* registry = store.registry()) {
            view = registry->look();
        }
    };
    co_await job_->store.call(write_all);
    for (auto& entry : tasks) {
        if (entry.second.record.state == task_state::ended) {
            report_ending(entry.second);
        }
    }
    if (view) {
        job_->adopt(*view);
    }
    if (job_->is_stopping()) {
        throw job_is_stopping();
    }
}

} // namespace reprise::detail
