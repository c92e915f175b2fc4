// SPDX-License-Identifier: BSL-1.0

#include "telemetry/span_builder.hpp"

#include "text/json_view.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

std::string_view conventional_name(std::string_view provider) {
    if (provider == "gemini") {
        return "gcp.gemini";
    }
    return provider == "azure" ? "azure.ai.openai" : provider;
}

json::array text_parts(std::string_view content) {
    constexpr std::size_t max_content_size = 16'000;
    json::array parts;
    parts.push_back(
        json::object{{"type", "text"}, {"content", text::clip(content, max_content_size)}});
    return parts;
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
            attributes["gen_ai.input.messages"] =
                one_message({{"role", "user"}, {"parts", text_parts(content["prompt"].string())}});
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
    const auto finish = data["finish_reason"].string();
    attributes["gen_ai.response.finish_reasons"].emplace_array().emplace_back(finish);
    if (content["text"]) {
        attributes["gen_ai.output.messages"] =
            one_message({{"role", "assistant"},
                         {"parts", text_parts(content["text"].string())},
                         {"finish_reason", finish}});
    }
}

} // namespace reprise::detail
