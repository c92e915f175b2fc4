// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/fallbacks.hpp>

#include "retry/policy/policy_settings.hpp"
#include "steps/step_runtime.hpp"
#include "steps/time_limit.hpp"
#include "text/ascii.hpp"
#include "text/require.hpp"
#include "workflow/item_actions.hpp"

namespace reprise {
namespace {

step_action always(outcome<json::value> result) {
    return [result = std::move(result)](step_context&) -> asio::awaitable<outcome<json::value>> {
        co_return result;
    };
}

} // namespace

step_action fallback_value(json::value value) {
    return always(std::move(value));
}

step_action fallback_step(const step& other) {
    const bool has_others = detail::settings_of(other.policy).alternatives > 0;
    detail::require(other.policy.max_runs() == 1,
                    text::concat("a fallback runs once, so it cannot have ",
                                 has_others ? "fallback_models" : "retries"));
    if (!other.action) {
        return always(failure(failure_kind::bad_request, "a phase cannot be a fallback"));
    }
    return [action = other.action,
            limit = detail::settings_of(other.policy).timeout](step_context& context) {
        context.current.alternative = 0;
        return detail::within(limit, action(context));
    };
}

std::function<asio::awaitable<item_action>(const dead_letter&)>
failure_handler(const step_scope& scope, std::string script) {
    return [runtime = detail::access::runtime(scope),
            script = std::move(script)](const dead_letter& letter) -> asio::awaitable<item_action> {
        auto options = process_options::shell(script);
        options.input = to_json_line(letter) + "\n";
        options.stall_timeout = std::chrono::minutes(5);
        auto ran = co_await runtime->run(std::move(options), nullptr, false);
        const auto said = detail::command_output(std::move(ran), false);
        const auto action = detail::item_action_named(said ? text::lower(text::trim(*said)) : "");
        if (const auto& show = runtime->surroundings.on_output; !action && show) {
            show(text::concat(
                "The custom handler did not answer dlq, retry, skip or stop for item ", letter.id,
                ", which becomes a dead letter. ", said ? "" : said.error().message, "\n"));
        }
        co_return action.value_or(item_action::dead_letter);
    };
}

} // namespace reprise
