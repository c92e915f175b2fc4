// SPDX-License-Identifier: BSL-1.0

// What a task does when it cannot go on just now.

#include <reprise/retry/detail/retry_journal.hpp>

#include "text/json_writer.hpp"
#include "trace/emit.hpp"
#include "workflow/control/service_failures.hpp"
#include "workflow/task/task_run.hpp"

namespace reprise::detail {
namespace {

std::size_t rough_size_of(const task_record& task) {
    std::string text;
    text::append_json(text, task.result.item);
    text::append_json_object(text, task.progress);
    std::size_t size = text.size();
    for (const auto& attempt : task.attempts) {
        const failure& error = *attempt.record.error;
        size +=
            sizeof attempt + error.message.size() + (error.output() ? error.output()->size() : 0);
    }
    return size;
}

} // namespace

asio::awaitable<void> task_run::back_off(std::string_view step_name, time_point due) {
    clock& time = *job_->options.time;
    const bool is_worth_it = job_->waiting.is_open(step_name, due - time.now());
    const std::size_t size = is_worth_it ? rough_size_of(task_) : 0;
    if (!is_worth_it || !job_->waiting.try_enter(size)) {
        co_await time.sleep_until(due);
        co_return;
    }
    job_->slots.release();
    co_await time.sleep_until(due);
    co_await job_->slots.take_again();
    job_->waiting.leave(size);
    suspend_unless_free();
}

asio::awaitable<void> task_run::set_aside(trace_scope trace, std::string reason) {
    co_await save(true);
    emit(trace, "item_set_aside", [&](json::object& data) { data["reason"] = reason; });
    suspended_ = true;
}

void task_run::leave_for_shortage(const failure& error) {
    if (error.code == failure_code::cost_limit) {
        job_->stop(error.message);
        suspend_unless_free();
    }
    if (error.scope != failure_scope::machine) {
        return;
    }
    // Twice out of memory with nothing beside it, while others completed: it is the item's size.
    const auto* before = task_.progress.if_contains("alone_at");
    if (error.code == failure_code::out_of_memory && job_->slots.taken() == 1 &&
        before != nullptr && before->to_number<std::int64_t>() < job_->progress.items.completed) {
        return;
    }
    shortage_ = error;
    suspended_ = true;
    throw loop_suspended();
}

asio::awaitable<void> task_run::meet_shortage() {
    constexpr int most_in_a_row = 3;
    const bool alone = job_->slots.taken() == 1;
    job_->slots.shrink();
    if (alone) {
        task_.progress["alone_at"] = job_->progress.items.completed;
    }
    if (alone && (!is_one_of_many() || ++job_->shortages_in_a_row >= most_in_a_row)) {
        job_->stop("this machine cannot run even one step: " + shortage_->message);
    }
    co_await set_aside(job_->trace("", task_.result.id), shortage_->message);
}

std::optional<service_failure> task_run::suspicion_of(const step& one, const failure& cause) const {
    if (!is_one_of_many() || !job_->outage.is_watching() || goes_to_batch(task_, one) ||
        one.stops_job_if_failed || is_blocking(cause) || cause.code == failure_code::worker_lost) {
        return std::nullopt;
    }
    auto found = as_service_failure(task_, one, cause, job_->options.time->now(),
                                    job_->outage.last_served(one.name));
    const bool is_known = found && found->says != service_failure::weight::certain &&
                          !job_->outage.holds_queue() && has_failed_so_for_good(task_, one);
    return is_known ? std::nullopt : std::move(found);
}

asio::awaitable<void> task_run::weigh_outage(const step& one, const step_ending& ending) {
    if (ending.last_began && (!ending.cause || shows_an_answer(*ending.cause))) {
        job_->outage.on_answer(one.name, *ending.last_began);
    }
    const auto suspicion = ending.cause ? suspicion_of(one, *ending.cause) : std::nullopt;
    if (!suspicion) {
        co_return;
    }
    // What an earlier process met is no news, and no ground for a verdict either.
    const bool is_old = !ending.last_began && !attempts_of(task_, one.name).empty();
    if (!is_old && !job_->outage.on_failure(*suspicion)) {
        const auto verdict = co_await job_->outage.await_verdict(
            *suspicion, ending.last_began.value_or(suspicion->at));
        if (verdict == job_outage::fault::own) {
            co_return;
        }
    }
    reopen(task_, false);
    co_await set_aside(trace_of(one), suspicion->reason);
    throw loop_suspended();
}

} // namespace reprise::detail
