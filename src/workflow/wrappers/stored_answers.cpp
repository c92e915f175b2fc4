// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/execute_with_retry.hpp>

#include "retry/policy/policy_settings.hpp"
#include "trace/emit.hpp"
#include "workflow/wrappers/wrappers.hpp"

namespace reprise::detail {
namespace {

bool may_have_answers(const running_task& task, std::string_view key) {
    bool has_tried = false;
    bool has_failed_answers = false; // Rules may have changed since.
    for (const stored_attempt& one : task.record.attempts) {
        has_tried = has_tried || (one.step == key && one.round == task.record.round);
        has_failed_answers = has_failed_answers || (one.step == key && one.record.error->output());
    }
    // An item that the error policy runs again whole is meant to get new answers.
    return !has_tried && task.record.progress.failed_runs.empty() &&
           (has_failed_answers || task.job->reuse != reuse_rule::none);
}

} // namespace

step_function with_stored_answers(const step& one, std::string key, step_function inner) {
    const auto& policy = settings_of(one.policy);
    auto once = retry_policy::once().clock(policy.clock).on_exhaustion(exhaustion::skip);
    once = policy.timeout ? once.timeout(*policy.timeout) : once;
    return [&one, once, key = std::move(key),
            inner = std::move(inner)](running_task& task) -> asio::awaitable<step_outcome> {
        if (may_have_answers(task, key)) {
            const auto look = [&](attempt current) -> asio::awaitable<outcome<json::value>> {
                auto context = access::context<step_context>(task, key, std::move(current));
                co_return co_await one.recall(context);
            };
            auto found = co_await execute_with_retry(look, once);
            if (found.success()) {
                task.record.progress.edit(key).is_reused = true;
                emit(task.trace_of(one), "answer_reused", [](json::object&) {});
                co_return produced{std::move(found).value()};
            }
            // A model whose stored answer is too unlikely has had its attempt.
            if (const failure& error = found.exhaustion_error()->error();
                error.code == failure_code::low_probability) {
                task.add_attempt(one, key, {1, 0, error, task.job->now()}, false);
            }
        }
        co_return co_await inner(task);
    };
}

} // namespace reprise::detail
