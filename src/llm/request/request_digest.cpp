// SPDX-License-Identifier: BSL-1.0

#include "llm/request/request_digest.hpp"

#include "llm/request/attachments.hpp"

namespace reprise::detail {
namespace {

// Stored answers are found by this, so a field that is unset must never change it.
std::string digest_for(std::string_view model_name, const std::string& additions,
                       const model_request& request) {
    json::object asked{{"model", model_name}, {"prompt", request.prompt}};
    const auto add = [&](std::string_view key, bool is_set, auto value) {
        if (is_set) {
            asked[key] = json::value(std::move(value));
        }
    };
    json::array turns;
    for (const auto& turn : request.messages) {
        json::array parts{turn.from == chat_role::user ? "user" : "model", turn.text,
                          turn.attachments.size()};
        for (const auto& call : turn.calls) {
            parts.insert(parts.end(), {call.name, call.arguments});
        }
        for (const auto& result : turn.results) {
            parts.emplace_back(result.content);
        }
        turns.push_back(std::move(parts));
    }
    json::array files;
    for (const attachment* one : attachments_of(request)) {
        files.emplace_back(one->sha256());
    }
    json::array tools;
    for (const auto& one : request.tools) {
        tools.insert(tools.end(), {one.name(), one.description(), one.parameters()});
    }
    add("additions", !additions.empty(), additions);
    add("system", !request.system.empty(), request.system);
    add("messages", !turns.empty(), turns);
    add("files", !files.empty(), files);
    add("tools", !tools.empty(), tools);
    add("tool_choice", !tools.empty(),
        std::to_string(static_cast<int>(request.tool_choice)) + request.required_tool);
    add("max_tokens", request.max_tokens.has_value(), request.max_tokens.value_or(0));
    add("temperature", request.temperature.has_value(), request.temperature.value_or(0));
    add("top_p", request.top_p.has_value(), request.top_p.value_or(0));
    add("seed", request.seed.has_value(), request.seed.value_or(0));
    add("reasoning", request.reasoning.has_value(),
        to_string(request.reasoning.value_or(reasoning_effort::none)));
    add("stop", !request.stop.empty(), json::array(request.stop.begin(), request.stop.end()));
    add("logprobs", request.logprobs, true);
    add("extra", !request.extra.empty(), request.extra);
    return sha256_of(to_json_text(std::move(asked))).substr(0, 32);
}

} // namespace

std::string request_digest(const backend& way, const model_request& request) {
    return digest_for(way.name(), way.additions(), request);
}

std::string digest_of_question(const model_request& request, const json::value& asker) {
    return digest_for("", to_json_text(asker), request);
}

} // namespace reprise::detail
