// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/task_runner.hpp"

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/retry/detail/retry_loop.hpp>

#include "text/json/json_view.hpp"
#include "trace/emit.hpp"
#include "workflow/task/step_runner.hpp"
#include "workflow/task/task_family.hpp"
#include "workflow/task/task_writer.hpp"
#include "workflow/wrappers/wrappers.hpp"

namespace reprise::detail {
namespace {

/// Why a task of a graph is skipped, if it is.
std::optional<std::string> objection_to(const task_record& task, const job_definition& job) {
    if (job.graph.empty() || task.stage != job_stage::items) {
        return std::nullopt;
    }
    const auto kind = job.graph.find(task.kind);
    if (kind == job.graph.end() || (is_finally(task) && !kind->second.finally)) {
        return text::concat("there is no step '", task.kind, "'");
    }
    if (!kind->second.objection || is_finally(task)) {
        return std::nullopt;
    }
    return kind->second.objection(text::json_view(task.result.item)["value"].copy());
}

/// Runs a task's steps, and all of them again as often as the job's error policy says.
class task_runner final : public retry_journal {
public:
    explicit task_runner(running_task& task) noexcept : task_(&task), job_(task.job) {}

    step_outcome ending;
    item_action action = item_action::dead_letter;

    asio::awaitable<void> run() {
        if (task_->record.stage != job_stage::items || job_->item_policy.max_runs() == 1) {
            static_cast<void>(co_await run_once(1));
            co_return;
        }
        std::exception_ptr thrown;
        const auto whole = [&](attempt current) -> asio::awaitable<outcome<void>> {
            try {
                co_return co_await run_once(current.number);
            } catch (...) {
                thrown = std::current_exception(); // Steps fail by value, so this is the job's.
            }
            co_return not_ended();
        };
        auto looping = retry_loop(whole, retry_run(job_->item_policy, {}, this));
        const auto result = co_await std::move(looping);
        if (thrown) {
            std::rethrow_exception(thrown);
        }
        // No run may follow the last restart: its repair has failed, or the policy has changed.
        if (const auto* error = result.exhaustion_error(); error != nullptr && !has_run_) {
            gave_up lost{error->error(), error->what()};
            lost.step = failed_in_;
            ending = std::move(lost);
            action = job_->definition.errors.on_item_failure;
        }
    }

private:
    /// Ends the loop, and counts against none of its guards.
    static failure not_ended() {
        failure left(failure_kind::exception, "The item has not ended.");
        left.scope = failure_scope::machine;
        return std::move(left).as_permanent();
    }

    asio::awaitable<outcome<void>> run_once(int number) {
        has_run_ = true;
        ending = co_await job_->plan.steps_of(task_->record)(*task_);
        if (std::holds_alternative<interrupted>(ending)) {
            co_return not_ended();
        }
        const auto* lost = std::get_if<gave_up>(&ending);
        if (lost == nullptr || lost->action != exhaustion::raise) {
            co_return outcome<void>();
        }
        failure cause = lost->cause;
        if (lost->is_final) {
            co_return std::move(cause).as_permanent();
        }
        const auto& errors = job_->definition.errors;
        cause.retry_after.reset();
        action = errors.on_item_failure;
        const bool is_hopeless = cause.permanent || treatment_of(cause.kind) == treatment::stop;
        if (errors.choose_action && (is_hopeless || number >= job_->item_policy.max_runs() - 2)) {
            task_record& task = task_->record;
            note_cause(task, *lost);
            const dead_letter letter{task.result.id, task.result.item, lost->step,
                                     lost->error,    task.cause_id,    task.attempts};
            action = co_await errors.choose_action(letter);
            cause.permanent = action != item_action::retry;
            cause.kind = is_hopeless ? failure_kind::exception : cause.kind;
        }
        co_return cause;
    }

    // The journal keeps the item's failed runs, in the write that clears its steps for the next.

    std::vector<attempt_record> earlier_attempts() override {
        return task_->record.progress.failed_runs;
    }

    asio::awaitable<journal_answer> record(std::span<const attempt_record> failed,
                                           retry_decision decision) override {
        if (!decision.retry()) {
            co_return journal_answer::proceed;
        }
        failed_in_ = std::get<gave_up>(ending).step;
        task_->record.progress.failed_runs.push_back(failed.back());
        restart_task(*task_);
        has_run_ = false;
        co_await save_task(*task_);
        emit(job_->reporter.trace(failed_in_, task_->record.result.id), "item_retry",
             [&](json::object& data) {
                 data["attempt"] = failed.back().number;
                 data["delay_s"] = seconds_value(decision.delay);
             });
        co_return unless_stopping();
    }

    asio::awaitable<journal_answer> record_repair(const attempt_record& repaired) override {
        task_->record.progress.failed_runs.back() = repaired;
        co_await save_task(*task_);
        co_return unless_stopping();
    }

    asio::awaitable<journal_answer> wait(time_point due) override {
        co_await back_off(*task_, failed_in_, due);
        co_return unless_stopping();
    }

    journal_answer unless_stopping() {
        if (!job_->is_stopping()) {
            return journal_answer::proceed;
        }
        ending = interrupted();
        return journal_answer::suspend;
    }

    running_task* task_;
    job_context* job_;
    std::string failed_in_;
    bool has_run_ = false;
};

} // namespace

asio::awaitable<task_outcome> run_task(job_context& job, task_record record) {
    if (record.started_at == wall_time()) {
        record.started_at = job.options.time->wall_now();
    }
    running_task task(job, std::move(record));
    task_runner runner(task);
    if (const auto reason = objection_to(task.record, job.definition)) {
        runner.ending =
            gave_up{failure(failure_kind::validation, *reason), *reason, exhaustion::skip};
    } else {
        co_await runner.run();
    }
    if (const auto* how = std::get_if<interrupted>(&runner.ending)) {
        co_await leave_task(task, *how);
        co_return task_outcome::left;
    }
    // What is finished is stored and announced even if the job is cancelled just now.
    co_await asio::this_coro::throw_if_cancelled(false);
    if (task.record.progress.workspace) {
        co_await close_workspace(task, runner.ending, runner.action);
    }
    auto ending = end_task(task, std::move(runner.ending), runner.action);
    co_await std::move(ending);
    co_return task.record.result.status >= item_status::failed ? task_outcome::failed
                                                               : task_outcome::passed;
}

} // namespace reprise::detail
