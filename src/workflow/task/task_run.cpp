// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/task_run.hpp"

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/retry/detail/retry_loop.hpp>

#include "store/sql/job_rows.hpp"
#include "store/sql/task_rows.hpp"
#include "text/json_view.hpp"
#include "trace/emit.hpp"
#include "workflow/task/task_family.hpp"

#include <utility>

namespace reprise::detail {

/// Keeps an item's failed whole runs, in the same write that clears its steps for the next.
class task_run::item_journal final : public retry_journal {
public:
    explicit item_journal(task_run& task) noexcept : run_(&task) {}

    std::vector<attempt_record> earlier_attempts() override {
        std::vector<attempt_record> runs;
        if (const auto* stored = run_->task_.progress.if_contains("runs")) {
            std::ranges::transform(text::json_view(*stored).elements(), std::back_inserter(runs),
                                   attempt_from_json);
        }
        return runs;
    }

    asio::awaitable<journal_answer> record(std::span<const attempt_record> round,
                                           retry_decision decision) override {
        const attempt_record& failed = round.back();
        if (!decision.retry()) {
            co_return journal_answer::proceed;
        }
        auto& task = run_->task_;
        json::value& runs = task.progress["runs"];
        (runs.is_array() ? runs.get_array() : runs.emplace_array())
            .emplace_back(attempt_to_json(failed));
        reopen(task, true);
        co_await run_->save();
        emit(run_->job_->trace(run_->raised_in_->name, task.result.id), "item_retry",
             [&](json::object& data) {
                 data["attempt"] = failed.number;
                 data["delay_s"] = seconds_value(decision.delay);
             });
        co_return answer();
    }

    asio::awaitable<journal_answer> record_repair(const attempt_record& repaired) override {
        run_->task_.progress.at("runs").as_array().back() = attempt_to_json(repaired);
        co_await run_->save();
        co_return answer();
    }

    asio::awaitable<journal_answer> wait(time_point due) override {
        const std::string step_name = run_->raised_in_ != nullptr ? run_->raised_in_->name : "";
        co_await run_->back_off(step_name, due);
        co_return journal_answer::proceed;
    }

private:
    journal_answer answer() const {
        run_->suspended_ = run_->job_->is_stopping();
        return run_->suspended_ ? journal_answer::suspend : journal_answer::proceed;
    }

    task_run* run_;
};

void task_run::suspend_unless_free() {
    if (job_->is_stopping()) {
        suspended_ = true;
        throw loop_suspended();
    }
}

std::span<const step> task_run::steps() const {
    const auto& job = job_->definition;
    if (task_.stage != job_stage::items) {
        return task_.stage == job_stage::setup ? job.setup : job.reduce;
    }
    if (job.graph.empty()) {
        return job.steps;
    }
    const task_kind& kind = job.graph.at(task_.kind);
    return {is_finally(task_) ? &kind.finally.value() : &kind.work, 1};
}

std::optional<std::string> task_run::objection() const {
    const auto& graph = job_->definition.graph;
    if (graph.empty() || task_.stage != job_stage::items) {
        return std::nullopt;
    }
    const auto kind = graph.find(task_.kind);
    if (kind == graph.end() || (is_finally(task_) && !kind->second.finally)) {
        return text::concat("there is no step '", task_.kind, "'");
    }
    if (!kind->second.objection || is_finally(task_)) {
        return std::nullopt;
    }
    return kind->second.objection(text::json_view(task_.result.item)["value"].copy());
}

void task_run::add_attempts(store_backend& store, const task_record& task,
                            std::span<const stored_attempt> attempts) {
    for (const auto& attempt : attempts) {
        add_attempt(store, task.number, attempt);
    }
}

asio::awaitable<void> task_run::save(bool to_back_of_queue) {
    auto attempts = std::exchange(task_.attempts, {});
    auto saving = job_->store.write([task = task_, beside = std::exchange(unstored_, {}),
                                     answers = std::exchange(unstored_answers_, {}),
                                     to_back_of_queue](store_backend& store) {
        save_answers(store, answers);
        add_attempts(store, task, beside);
        store.queue().save(task, to_back_of_queue);
    });
    task_.attempts = std::move(attempts);
    return saving;
}

asio::awaitable<void> task_run::keep_scratch(std::string_view step, std::string name,
                                             json::value value) {
    set_scratch(step, name, std::move(value));
    return save();
}

void task_run::set_scratch(std::string_view step, std::string_view name, json::value value) {
    scratch_part(task_, step)[name] = std::move(value);
}

text::json_view task_run::scratch_of(std::string_view step) const {
    return progress_view(task_, "scratch")[step];
}

void task_run::keep_for_finally(json::value value) {
    task_.progress["for_finally"] = std::move(value);
}

asio::awaitable<std::optional<bool>> task_run::run() {
    if (task_.started_at == wall_time()) {
        task_.started_at = job_->options.time->wall_now();
    }
    job_->first.on_start(task_);
    std::exception_ptr escaped;
    const auto whole = [&](attempt current) -> asio::awaitable<outcome<void>> {
        try {
            co_return co_await run_whole(current.number);
        } catch (...) {
            // Steps fail by value, so this is no failure of the item's: leave the loop.
            escaped = std::current_exception();
        }
        failure left(failure_kind::exception, "The item has not ended.");
        left.scope = failure_scope::machine;
        co_return std::move(left).as_permanent();
    };
    try {
        if (const auto reason = objection()) {
            task_.result.status = item_status::skipped;
            task_.result.error = *reason;
        } else if (task_.stage == job_stage::items && job_->item_policy.max_runs() > 1) {
            item_journal journal(*this);
            auto looping = retry_loop(whole, retry_run(job_->item_policy, {}, &journal));
            co_await std::move(looping);
        } else {
            static_cast<void>(co_await run_whole(1));
        }
    } catch (...) {
        escaped = escaped ? escaped : std::current_exception();
    }
    if (shortage_) {
        co_await meet_shortage();
    }
    if (suspended_) {
        co_return std::nullopt;
    }
    if (escaped) {
        std::rethrow_exception(escaped);
    }
    // What is finished is stored and announced even if the job is cancelled just now.
    co_await asio::this_coro::throw_if_cancelled(false);
    if (workspace() != nullptr && task_.progress.contains("workspace")) {
        co_await leave_place();
    }
    co_await end();
    job_->shortages_in_a_row = 0;
    job_->slots.grow();
    co_return raised_.has_value();
}

asio::awaitable<outcome<void>> task_run::run_whole(int run_number) {
    raised_.reset();
    if (workspace() == nullptr && task_.progress.contains("workspace")) {
        reopen(task_, true); // The job was mended, and what was done apart will never be merged.
    }
    auto running = workspace() != nullptr ? run_steps_apart() : run_steps();
    const bool passed = co_await std::move(running);
    if (passed) {
        co_return outcome<void>();
    }
    const bool blocked = raised_->blocks_job;
    const bool mends = treatment_of(raised_->cause->kind) == treatment::mend;
    if (blocked || task_.stage != job_stage::items ||
        (mends ? raised_in_->stops_job_if_invalid : raised_in_->stops_job_if_failed)) {
        job_->stop(raised_->error);
        if (task_.stage != job_stage::items || (blocked && is_one_of_many())) {
            // It stays in the queue, and the step gets fresh counts when the job is resumed.
            reopen(task_, false);
            co_await save();
            suspend_unless_free();
        }
        co_return failure(*raised_->cause).as_permanent();
    }
    co_return co_await weigh_failure(run_number);
}

asio::awaitable<bool> task_run::run_steps() {
    using kind = step_ending::kind;
    const auto all = steps();
    const bool is_timed = task_.stage == job_stage::setup && job_->definition.setup_timeout;
    const time_point began = is_timed ? job_->options.time->now() : time_point();
    for (const step& one : all) {
        const bool last = &one == &all.back();
        if (const auto* output = stored_output(task_, one.name)) {
            if (last) {
                task_.result.output = *output;
            }
            continue;
        }
        step_ending ending;
        if (const int crashes = std::exchange(task_.crashes, 0); crashes >= crashes_until_failed) {
            ending = ending_of_crashes(one, crashes);
        } else if (is_timed && one.heeds_setup_timeout) {
            ending = co_await run_in_setups_time(one, began);
        } else {
            ending = co_await run_with_checks(one);
        }
        co_await weigh_outage(one, ending);
        if (ending.blocks_job && ending.cause->scope == failure_scope::unclear &&
            is_one_of_many()) {
            co_await weigh_forbidden(one, ending);
        }
        if (ending.how == kind::raised || ending.blocks_job) {
            raised_ = std::move(ending);
            raised_in_ = &one;
            co_return false;
        }
        // In a workspace the merge is still to come, and may be retried alone.
        if (!last || task_.stage == job_stage::setup ||
            (workspace() != nullptr && ending.how == kind::produced)) {
            progress_part(task_, "outputs")[one.name] = ending.output;
        }
        if (ending.how == kind::kept_last) {
            note_cause(task_, one.name, ending.cause.value());
        }
        if (last || ending.how == kind::kept_last) {
            task_.result.output = std::move(ending.output);
            task_.result.error = std::move(ending.error);
            task_.result.status =
                ending.how == kind::skipped ? item_status::skipped : item_status::completed;
            task_.result.status =
                ending.how == kind::kept_last ? item_status::exhausted : task_.result.status;
            break;
        }
        co_await save();
    }
    co_return true;
}

bool task_run::is_one_of_many() const noexcept {
    return task_.stage == job_stage::items && job_->definition.items;
}

asio::awaitable<void> task_run::weigh_forbidden(const step& one, step_ending& ending) {
    using verdict = forbidden_items::verdict;
    const verdict found = job_->forbidden.judge(task_, one.name, job_->progress.items.completed);
    if (found == verdict::own_fault) {
        ending.blocks_job = false;
        co_return;
    }
    if (found == verdict::stop_job) {
        job_->stop(ending.error);
    }
    reopen(task_, false);
    co_await set_aside(trace_of(one), ending.cause->message);
    throw loop_suspended();
}

asio::awaitable<outcome<void>> task_run::weigh_failure(int run_number) {
    const auto& errors = job_->definition.errors;
    failure cause = *raised_->cause;
    cause.retry_after.reset();
    action_ = errors.on_item_failure;
    const bool hopeless = cause.permanent || treatment_of(cause.kind) == treatment::stop;
    if (errors.choose_action && (hopeless || run_number >= job_->item_policy.max_runs() - 2)) {
        note_cause(task_, raised_in_->name, cause);
        const dead_letter letter{task_.result.id, task_.result.item, raised_in_->name,
                                 raised_->error,  task_.cause_id,    task_.attempts};
        action_ = co_await errors.choose_action(letter);
        cause.permanent = action_ != item_action::retry;
        cause.kind = hopeless ? failure_kind::exception : cause.kind;
    }
    co_return cause;
}

asio::awaitable<void> task_run::end() {
    task_.state = task_state::ended;
    task_.ended_at = job_->options.time->wall_now();
    if (raised_) {
        mark_failed(task_, raised_in_->name, *raised_);
        task_.dead = action_ != item_action::skip;
        if (action_ == item_action::stop) {
            job_->stop(text::concat("item ", task_.result.id,
                                    " failed, and on_item_failure is stop: ", raised_->error));
        }
    }
    const auto kind = job_->definition.graph.find(task_.kind);
    const bool has_finally = kind != job_->definition.graph.end() && kind->second.finally;
    // A `finally` is no item, and shows only if it fails.
    const bool now_listed = raised_ && !std::exchange(task_.listed, true);
    json::value spawned;
    if (auto* tasks = task_.progress.if_contains("spawned")) {
        spawned = std::move(*tasks);
        task_.progress.erase("spawned");
    }
    const auto children = text::json_view(spawned).elements();
    const auto store_ending = [&](store_backend& store) {
        if (task_.stage == job_stage::items && !job_->definition.graph.empty()) {
            end_in_graph(store, task_, children, has_finally);
        }
        add_attempts(store, task_, unstored_);
        save_answers(store, unstored_answers_);
        store.queue().save(task_, false);
        if (const auto* kept = task_.progress.if_contains("kept")) {
            save_note(store, kept_note_key(task_.number), to_json_text(*kept));
        }
    };
    co_await job_->store.write(store_ending);
    if (!job_->where.is_shared()) {
        job_->progress.items.total += std::ssize(children) + (now_listed ? 1 : 0);
    }
    if (task_.dead) {
        emit(job_->trace(task_.step, task_.result.id), "dead_letter", [&](json::object& data) {
            data["error"] = task_.result.error;
            data["cause"] = task_.cause_id;
        });
    }
    if (task_.listed) {
        job_->announce(task_.result);
    }
    if (auto slip = job_->first.on_end(task_); job_->progress.items.pending() > 0) {
        job_->stop(std::move(slip));
    }
}

} // namespace reprise::detail
