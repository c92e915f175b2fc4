// SPDX-License-Identifier: BSL-1.0

// What a task does when it cannot go on just now.

#include <reprise/retry/detail/retry_journal.hpp>

#include "text/json_writer.hpp"
#include "trace/emit.hpp"
#include "workflow/task_run.hpp"

namespace reprise::detail {
namespace {

std::size_t rough_size_of(const task_record& task) {
    std::string text;
    text::append_json(text, task.result.item);
    text::append_json_object(text, task.progress);
    std::size_t size = text.size();
    for (const auto& attempt : task.attempts) {
        const failure& error = *attempt.record.error;
        size += sizeof attempt + error.message.size() + (error.output ? error.output->size() : 0);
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
}

asio::awaitable<void> task_run::set_aside(trace_scope trace, std::string reason) {
    co_await save(true);
    emit(trace, "item_set_aside", [&](json::object& data) { data["reason"] = reason; });
    suspended_ = true;
}

} // namespace reprise::detail
