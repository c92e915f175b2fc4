// SPDX-License-Identifier: BSL-1.0

#include "llm/request/request_flaws.hpp"

#include "llm/request/conversation.hpp"
#include "llm/request/request_additions.hpp"
#include "text/ascii.hpp"

#include <array>
#include <cmath>

namespace reprise::detail {
namespace {

std::optional<failure> flaw_in_tools(const model_request& request) {
    const auto count = [&](const std::string& name) {
        return std::ranges::count(request.tools, name, &tool::name);
    };
    for (const auto& one : request.tools) {
        if (count(one.name()) > 1) {
            return refused_field("tools", text::concat("two are named '", one.name(), "'"));
        }
    }
    if (!request.required_tool.empty() &&
        (count(request.required_tool) == 0 || request.tool_choice == tool_use::none)) {
        return refused_field("tool_choice", text::concat("'", request.required_tool,
                                                         "' is not a tool that may be called"));
    }
    if (request.tools.empty() && request.tool_choice == tool_use::required) {
        return refused_field("tool_choice", "there are no tools");
    }
    return std::nullopt;
}

} // namespace

failure refused_field(std::string_view field, std::string_view cause) {
    failure refused(failure_kind::bad_request, text::concat(field, ": ", cause));
    refused.add_violation({std::string(field), std::string(cause)});
    return refused;
}

violation refusal_in(const failure& flaw) {
    return flaw.violations().empty() ? violation{"request", flaw.message} : flaw.violations()[0];
}

bool is_streamed(const model_request& request) noexcept {
    return request.stream || request.abort_early || request.first_token_timeout;
}

std::optional<failure> unhonoured_feature(const model_request& request, std::string_view model_name,
                                          const std::function<bool(request_feature)>& honours) {
    const auto in_turns = [&](auto part) {
        return std::ranges::any_of(request.messages,
                                   [&](const chat_message& turn) { return !(turn.*part).empty(); });
    };
    using enum request_feature;
    const std::array<std::pair<request_feature, bool>, 13> uses{
        {{tools, !request.tools.empty() || in_turns(&chat_message::calls) ||
                     request.tool_choice == tool_use::required || !request.required_tool.empty()},
         {messages, !request.messages.empty() || !request.tools.empty() ||
                        request.feedback_as == feedback_style::conversation},
         {attachments, !request.attachments.empty() || in_turns(&chat_message::attachments)},
         {reasoning, request.reasoning.has_value()},
         {stop, !request.stop.empty()},
         {seed, request.seed.has_value()},
         {top_p, request.top_p.has_value()},
         {cache, request.cache != prompt_cache::unasked},
         {extra, !request.extra.empty()},
         {headers, !request.headers.empty()},
         {abort_early, request.abort_early},
         {first_token_timeout, request.first_token_timeout.has_value()},
         {logprobs, request.logprobs}}};
    for (const auto& [feature, is_used] : uses) {
        if (is_used && !honours(feature)) {
            return refused_field(to_string(feature),
                                 text::concat(model_name, " does not support it"));
        }
    }
    return std::nullopt;
}

std::optional<failure> refusal_by(const backend& way, const model_request& request) {
    auto refused = unhonoured_feature(request, way.name(),
                                      [&](request_feature used) { return way.honours(used); });
    return refused ? std::move(refused) : way.objection_to(request);
}

std::optional<failure> flaw_in(const model_request& request) {
    const bool goes_on = !text::trim(request.prompt).empty() || !request.attachments.empty();
    if (auto flaw = flaw_in_turns(request.messages, goes_on)) {
        return failure(failure_kind::bad_request, std::move(*flaw));
    }
    return flaw_in_settings(request);
}

std::optional<failure> flaw_in_settings(const model_request& request) {
    if (request.max_tokens.value_or(1) < 1) {
        return failure(failure_kind::bad_request, "max_tokens must be at least 1");
    }
    if (!std::isfinite(request.temperature.value_or(0))) {
        return failure(failure_kind::bad_request, "the temperature must be a number");
    }
    if (const double share = request.top_p.value_or(1);
        std::isnan(share) || share < 0 || share > 1) {
        return refused_field("top_p", "it must be from 0 to 1");
    }
    if (std::ranges::count(request.stop, "") > 0) {
        return refused_field("stop", "a text to stop at may not be empty");
    }
    if (request.first_token_timeout && *request.first_token_timeout <= duration::zero()) {
        return refused_field("first_token_timeout", "it must be above zero");
    }
    auto flaw = flaw_in_tools(request);
    return flaw ? std::move(flaw) : flaw_in_additions(request.extra, request.headers);
}

} // namespace reprise::detail
