// SPDX-License-Identifier: BSL-1.0

#include "telemetry/span_builder.hpp"

#include "text/json/json_view.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

constexpr std::size_t max_content_size = 16'000;

std::string_view conventional_name(std::string_view provider) {
    if (provider == "gemini") {
        return "gcp.gemini";
    }
    return provider == "azure" ? "azure.ai.openai" : provider;
}

json::array text_parts(std::string_view content) {
    json::array parts;
    parts.push_back(
        json::object{{"type", "text"}, {"content", text::clip(content, max_content_size)}});
    return parts;
}

/// Those of a turn or an answer, as an event has it.
json::array parts_of(text::json_view turn) {
    json::array parts = text_parts(turn["text"].string());
    for (const text::json_view call : turn["tool_calls"].elements()) {
        parts.push_back(json::object{
            {"type", "tool_call"},
            {"name", call["name"].string()},
            {"arguments", text::clip(to_json_text(call["arguments"].copy()), max_content_size)}});
    }
    return parts;
}

/// Of a long conversation, the latest turns.
json::array input_messages(text::json_view content) {
    constexpr std::size_t most_earlier = 16;
    json::array messages;
    const auto add = [&](text::json_view turn) {
        messages.push_back(
            json::object{{"role", turn["role"].string()}, {"parts", parts_of(turn)}});
    };
    const auto earlier = content["messages"].elements();
    std::ranges::for_each(earlier.last(std::min(earlier.size(), most_earlier)), add);
    if (!content["prompt"].string().empty()) {
        add(json::value{{"role", "user"}, {"text", content["prompt"].string()}});
    }
    std::ranges::for_each(content["correction"].elements(), add);
    return messages;
}

std::string one_message(json::object message) {
    json::array messages;
    messages.push_back(std::move(message));
    return to_json_text(messages);
}

} // namespace

void describe_model_call(span& attempt, const trace_event& event, bool with_content) {
    const json::value fields = event.data;
    const json::value texts = with_content ? event.content : json::object();
    const text::json_view data(fields);
    const text::json_view content(texts);
    auto& attributes = attempt.attributes;
    if (event.event_type == "model_call") {
        const auto name = data["model"].string();
        const auto provider = name.substr(0, name.find('/'));
        const auto model = name.substr(name.find('/') + 1);
        const char* operation = provider == "gemini" ? "generate_content" : "chat";
        if (attributes.contains("reprise.attempt")) {
            attempt.name = text::concat(operation, " ", model);
            attempt.is_client = true;
        }
        attributes["gen_ai.operation.name"] = operation;
        attributes["gen_ai.provider.name"] = conventional_name(provider);
        attributes["gen_ai.request.model"] = model;
        if (!content["system"].string().empty()) {
            attributes["gen_ai.system_instructions"] =
                to_json_text(text_parts(content["system"].string()));
        }
        if (content["prompt"]) {
            attributes["gen_ai.input.messages"] = to_json_text(input_messages(content));
        }
        return;
    }
    // An attempt of the user's own may make several calls.
    for (const auto& [tokens, attribute] :
         {std::pair("input_tokens", "input_tokens"), std::pair("output_tokens", "output_tokens"),
          std::pair("cached_tokens", "cache_read.input_tokens"),
          std::pair("cache_write_tokens", "cache_creation.input_tokens"),
          std::pair("reasoning_tokens", "reasoning.output_tokens")}) {
        if (data[tokens]) {
            json::value& sum = attributes[text::concat("gen_ai.usage.", attribute)];
            sum = text::json_view(sum).integer() + data[tokens].integer();
        }
    }
    if (const auto cost = data["cost"].number()) {
        add_cost(attempt, "reprise.cost", *cost);
    }
    const auto finish = data["finish_reason"].string();
    attributes["gen_ai.response.finish_reasons"].emplace_array().emplace_back(finish);
    if (content["text"]) {
        attributes["gen_ai.output.messages"] = one_message(
            {{"role", "assistant"}, {"parts", parts_of(content)}, {"finish_reason", finish}});
    }
}

} // namespace reprise::detail
