// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/retry_state.hpp>

#include "llm/request/attachments.hpp"
#include "llm/request/request_digest.hpp"
#include "workflow/task/step_runner.hpp"
#include "workflow/wrappers/wrappers.hpp"

namespace reprise::detail {
namespace {

/// Whether the stored attempts of a step leave it no other.
bool has_given_up(const task_record& task, const step& one) {
    retry_state state(one.policy);
    retry_decision decision;
    for (auto& record : attempts_of(task, one.name)) {
        decision = state.restore(std::move(record));
    }
    return !decision.retry();
}

asio::awaitable<outcome<void>> prepare_request(running_task& task, const step& one) {
    auto context = access::context<step_context>(task, one.name, attempt());
    auto request = co_await one.batch->request(context);
    if (!request) {
        co_return std::move(request).error();
    }
    task.record.progress.parked_as =
        request_digest(*access::routes(one.batch->target).front().backend, *request);
    // The files are read now for their digests, and again as the batch is written.
    auto loaded = co_await load_attachments(*request);
    task.note_attachments(one.name, *request);
    co_return loaded;
}

} // namespace

step_function with_batch(const step& one, step_function inner) {
    return [&one, inner = std::move(inner)](running_task& task) -> asio::awaitable<step_outcome> {
        if (goes_to_batch(task.record, one) && !has_given_up(task.record, one)) {
            auto prepared = co_await prepare_request(task, one);
            if (prepared) {
                co_return interrupted{interrupted::next_place::batch, false, one.name};
            }
            if (auto leaving = interruption_for(task, prepared.error())) {
                co_return std::move(*leaving);
            }
            task.add_attempt(one, one.name,
                             {1, 0, std::move(prepared).error().as_permanent(), task.job->now()},
                             false);
        }
        co_return co_await inner(task);
    };
}

} // namespace reprise::detail
