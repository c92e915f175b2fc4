// SPDX-License-Identifier: BSL-1.0

#include "workflow/batch/parked_tasks.hpp"

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/workflow/batch_step.hpp>

#include "llm/cost/worst_case.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/request_digest.hpp"
#include "retry/policy/policy_settings.hpp"
#include "store/sql/job_rows.hpp"
#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"
#include "workflow/lifecycle/job_notes.hpp"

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
    made.limit = made.limit ? made.limit : step_->batch->target.limit();

    if (auto bar = bar_to_cost_limit(access::routes(step_->batch->target).front().way->additions());
        bar && made.limit && runs_as_batch(*step_)) {
        throw failure_error(std::move(*bar));
    }
    made.trace = job_->trace(step_->name);
    made.judge = [this](const batch_record& record, const model_reply& reply) {
        return judge(record, reply);
    };
    made.record_trace = [this](const batch_record& record) {
        return job_->trace(step_->name, record.id);
    };
    made.on_progress = [this](const batch_progress& now) {
        job_->progress.activity = activity_of(step_->name, now);
        job_->report_progress();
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
    co_return co_await records_of(std::move(tasks));
}

asio::awaitable<std::vector<batch_record>>
parked_tasks::records_of(std::vector<task_record> tasks) {
    std::vector<batch_record> records;
    page_.clear();
    mended_.clear();
    for (auto& task : tasks) {
        batch_record& record = records.emplace_back(history_of(task));
        const std::string feedback = inherited_feedback(task, *step_, record.attempts);
        const json::value noted_files = progress_view(task, "attachments")[step_->name].copy();
        task_run& run = page_.try_emplace(record.number, *job_, std::move(task)).first->second;
        step_context context(run, step_->name, attempt());
        // It was made before the task was parked, so only a changed definition can fail here.
        auto request = co_await step_->batch->request(context);
        record.request = std::move(request).value();
        if (progress_view(run.task_, "parked_as").string() !=
            request_digest(*access::routes(step_->batch->target).front().way, record.request)) {
            mended_.insert(record.number);
        }
        record.request.prompt += feedback;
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
    attempt current;
    current.number = static_cast<int>(record.attempts.size()) + 1;
    task_run& run = page_.at(record.number);
    step_context context(run, step_->name, std::move(current));
    auto verdict = co_await step_->batch->judge(context, reply);
    if (mended_.contains(record.number)) {
        run.unstored_answers_.clear();
    }
    judged_[record.number] = {std::exchange(run.unstored_answers_, {}),
                              progress_view(run.task_, "odd_formats")[step_->name].is_true()};
    co_return verdict;
}

asio::awaitable<std::string> parked_tasks::load_state() {
    std::string state;
    const auto read = [&](store_backend& store) {
        state = read_note(store, batch_note_key(step_->name));
    };
    co_await job_->store.call(read);
    co_return state;
}

void parked_tasks::apply(const batch_update& update, task_record& task, store_backend& store) {
    if (const auto found = judged_.find(task.number); found != judged_.end()) {
        task_run::save_answers(store, found->second.answers);
        if (found->second.has_odd_format) {
            progress_part(task, "odd_formats")[step_->name] = true;
        }
    }
    if (update.failed) {
        const bool fed_back = !update.ended && is_fed_back(step_->policy, *update.failed->error);
        task.attempts.push_back({step_->name, task.round, *update.failed, {}, fed_back});
        add_attempt(store, task.number, task.attempts.back());
    }
    if (!update.ended) {
        return;
    }
    if (update.failed && is_blocking(*update.failed->error) && !step_->fallback &&
        update.failed->error->scope != failure_scope::unclear) {
        // With fresh counts for all such tasks, one resume is enough once the cause is mended.
        blocked_by = update.failed->error->message;
        reopen(task, false);
        store.queue().save(task, true);
        return;
    }
    // A task that was given up meets its exhaustion action when it is next run.
    task.state = task_state::queued;
    task.step.clear();
    if (update.value) {
        const wall_time now = job_->options.time->wall_now();
        task.usage += update.usage;
        note_recovery(task, *step_, step_->name, true, now);
        // A mended workflow may have a new step before this one.
        const bool is_all = std::ranges::all_of(job_->definition.steps, [&](const step& one) {
            return &one == step_ || stored_output(task, one.name) != nullptr;
        });
        if (!step_->checks.empty()) {
            progress_part(task, "outputs")[unchecked_key(step_->name)] = *update.value;
        } else if (is_all && step_ == &job_->definition.steps.back() &&
                   !job_->definition.workspace) {
            task.state = task_state::ended;
            task.ended_at = now;
            task.result.output = *update.value;
        } else {
            progress_part(task, "outputs")[step_->name] = *update.value;
        }
    }
    store.queue().save(task, task.state == task_state::queued);
}

asio::awaitable<void> parked_tasks::commit(std::vector<batch_update> updates,
                                           std::optional<std::string> state) {
    task_filter one = filter();
    std::vector<item_result> ended;
    std::optional<shared_view> view;
    const auto write = [&](store_backend& store) {
        ended.clear();
        for (const auto& update : updates) {
            one.number = update.number;
            for_each_task(store, one, [&](task_record& task) {
                apply(update, task, store);
                if (task.state == task_state::ended) {
                    ended.push_back(std::move(task.result));
                }
            });
        }
        if (state) {
            save_note(store, batch_note_key(step_->name), *state);
        }
        if (auto* registry = store.registry()) {
            view = registry->look();
        }
    };
    co_await job_->store.call(write);
    for (const auto& update : updates) {
        judged_.erase(update.number);
        job_->count_usage(update.failed ? update.failed->error->usage() : update.usage,
                          update.failed.has_value());
    }
    for (const auto& result : ended) {
        job_->announce(result);
    }
    if (view) {
        job_->adopt_counts(view->items);
        job_->adopt_stop(view->standing.stop_cause);
    }
    if (job_->is_stopping()) {
        throw loop_suspended();
    }
}

} // namespace reprise::detail
