// SPDX-License-Identifier: BSL-1.0

#include "steps/handler_actions.hpp"

#include "text/ascii.hpp"

#include <utility>

namespace reprise::detail {

step_action untold(step_action action) {
    return [action =
                std::move(action)](step_context& context) -> asio::awaitable<outcome<json::value>> {
        std::string told = std::exchange(context.current.failure_context, {});
        auto made = co_await action(context);
        context.current.failure_context = std::move(told);
        co_return made;
    };
}

step_action in_turn(std::vector<step_action> actions) {
    return [actions = std::move(actions)](
               step_context& context) -> asio::awaitable<outcome<json::value>> {
        const json::object evidence = context.evidence;
        outcome<json::value> made;
        std::optional<json::value> report;
        for (const auto& action : actions) {
            made = co_await action(context);
            context.evidence = evidence; // Each sees the run that failed, not the one before it.
            if (!made) {
                co_return made;
            }
            if (text::contains(to_json_text(*made), "completion_percentage")) {
                report = *made;
            }
        }
        if (report) {
            made = std::move(*report);
        }
        co_return made;
    };
}

step_action checked_before_merge(step_action action, step_action check) {
    return [action = std::move(action), check = std::move(check)](
               step_context& context) -> asio::awaitable<outcome<json::value>> {
        auto made = co_await action(context);
        if (!made || context.directory().empty()) {
            co_return made;
        }
        context.current.is_remedy = false; // It is the step's own, with the step's idempotency key.
        auto verdict = co_await check(context);
        if (!verdict) {
            verdict.error().message.insert(0, "The step still fails after it. ");
            co_return verdict;
        }
        co_return made;
    };
}

step_action or_nothing(step_action action) {
    return [action =
                std::move(action)](step_context& context) -> asio::awaitable<outcome<json::value>> {
        auto made = co_await action(context);
        if (!made && made.error().scope != failure_scope::machine) {
            context.usage += made.error().usage();
            made = json::value();
        }
        co_return made;
    };
}

} // namespace reprise::detail
