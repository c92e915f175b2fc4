// SPDX-License-Identifier: BSL-1.0

// Answers and errors in each provider's shape.

#include "testing/simulated_protocols.hpp"

#include "text/json_reader.hpp"
#include "text/utf8.hpp"

#include <array>

namespace reprise::testing {
namespace {

using ending = simulated_reply::ending;

/// Fills the `$1` to `$9` of a JSON template with values.
std::string filled(std::string_view shape, const std::vector<json::value>& values) {
    std::string out;
    for (std::size_t i = 0; i < shape.size(); ++i) {
        out += shape[i] == '$' ? to_json_text(values.at(static_cast<std::size_t>(shape[++i] - '1')))
                               : std::string(1, shape[i]);
    }
    return out;
}

std::string error_text(const std::string& protocol, int status, std::string_view message) {
    const std::map<int, std::array<const char*, 2>> names{
        {400, {"invalid_request_error", "INVALID_ARGUMENT"}},
        {401, {"authentication_error", "UNAUTHENTICATED"}},
        {402, {"billing_error", "RESOURCE_EXHAUSTED"}},
        {403, {"permission_error", "PERMISSION_DENIED"}},
        {404, {"not_found_error", "NOT_FOUND"}},
        {429, {"rate_limit_error", "RESOURCE_EXHAUSTED"}},
        {500, {"api_error", "INTERNAL"}},
        {529, {"overloaded_error", "UNAVAILABLE"}}};
    const auto& name = names.at(names.contains(status) ? status : 500);
    const std::vector<json::value> values{
        json::string(message), name[0], name[1], status,
        message.starts_with("API key not valid") ? "API_KEY_INVALID" : name[1]};
    if (protocol == "gemini") {
        return filled(R"({"error":{"code":$4,"message":$1,"status":$3,"details":[{"reason":$5}]}})",
                      values);
    }
    return filled(protocol == "openai"
                      ? R"({"error":{"message":$1,"type":$2,"param":null,"code":null}})"
                      : R"({"type":"error","error":{"type":$2,"message":$1}})",
                  values);
}

/// The text, the finish reason, the tokens in and out, and the model.
std::vector<json::value> facts_of(const received_request& request, const simulated_reply& reply) {
    const std::map<std::string, std::array<const char*, 3>> reasons{
        {"anthropic", {"end_turn", "max_tokens", "refusal"}},
        {"openai", {"stop", "length", "content_filter"}},
        {"gemini", {"STOP", "MAX_TOKENS", "SAFETY"}}};
    const auto reason =
        reasons.at(request.protocol)
            .at(reply.end <= ending::refused ? static_cast<std::size_t>(reply.end) : 0);
    return {json::string(reply.text), reason, simulated_tokens(request.system + request.prompt),
            simulated_tokens(reply.text), json::string(request.model)};
}

struct stream_shape {
    std::vector<std::string_view> opening;
    std::string_view piece;
    std::vector<std::string_view> closing;
};

stream_shape stream_shape_of(const std::string& protocol) {
    if (protocol == "anthropic") {
        return {
            {R"({"type":"message_start","message":{"content":[],"usage":{"input_tokens":$3}}})",
             R"({"type":"content_block_start","index":0,"content_block":{"type":"text","text":""}})",
             R"({"type":"ping"})"},
            R"({"type":"content_block_delta","index":0,"delta":{"type":"text_delta","text":$1}})",
            {R"({"type":"content_block_stop","index":0})",
             R"({"type":"message_delta","delta":{"stop_reason":$2},"usage":{"output_tokens":$4}})",
             R"({"type":"message_stop"})"}};
    }
    if (protocol == "openai") {
        return {{R"({"choices":[]})"},
                R"({"choices":[{"index":0,"delta":{"content":$1},"finish_reason":null}]})",
                {R"({"choices":[{"index":0,"delta":{},"finish_reason":$2}]})",
                 R"({"choices":[],"usage":{"prompt_tokens":$3,"completion_tokens":$4}})",
                 "[DONE]"}};
    }
    return {{R"({"candidates":[{"content":{"parts":[{"text":"Hm.","thought":true}]}}]})"},
            R"({"candidates":[{"content":{"role":"model","parts":[{"text":$1}]}}]})",
            {R"({"candidates":[{"finishReason":$2}],)"
             R"("usageMetadata":{"promptTokenCount":$3,"candidatesTokenCount":$4}})"}};
}

std::string_view answer_shape_of(const std::string& protocol) {
    if (protocol == "anthropic") {
        return R"({"id":"msg_1","type":"message","role":"assistant","model":$5,)"
               R"("content":[{"type":"text","text":$1}],"stop_reason":$2,)"
               R"("usage":{"input_tokens":$3,"output_tokens":$4,"cache_read_input_tokens":null}})";
    }
    if (protocol == "openai") {
        return R"({"id":"chatcmpl-1","object":"chat.completion","model":$5,"choices":[{"index":0,)"
               R"("message":{"role":"assistant","content":$1,"refusal":null},"finish_reason":$2}],)"
               R"("usage":{"prompt_tokens":$3,"completion_tokens":$4}})";
    }
    return R"({"candidates":[{"content":{"role":"model","parts":[{"text":$1}]},"finishReason":$2}],)"
           R"("usageMetadata":{"promptTokenCount":$3,"candidatesTokenCount":$4}})";
}

} // namespace

simulated_reply simulated_reply::error(int status, std::string message) {
    simulated_reply reply(std::move(message));
    reply.status = status;
    return reply;
}

simulated_reply simulated_reply::raw(int status, std::string body, std::string content_type) {
    simulated_reply reply = error(status, std::move(body));
    reply.verbatim = true;
    return std::move(reply).with_header("content-type", std::move(content_type));
}

simulated_reply simulated_reply::with_header(std::string name, std::string value) && {
    headers[text::lower(name)] = std::move(value);
    return std::move(*this);
}

simulated_reply simulated_reply::with_fate(record_fate in_batch) && {
    fate = in_batch;
    return std::move(*this);
}

json::value reply_body(const received_request& request, const simulated_reply& reply) {
    const std::string body =
        reply.status == 200 ? filled(answer_shape_of(request.protocol), facts_of(request, reply))
                            : error_text(request.protocol, reply.status, reply.text);
    return text::read_json(body).value.value_or(json::value());
}

std::vector<std::string> reply_events(const received_request& request,
                                      const simulated_reply& reply) {
    const stream_shape shape = stream_shape_of(request.protocol);
    auto facts = facts_of(request, reply);
    std::vector<std::string> events;
    const auto add = [&](const std::string& data) {
        const json::value parsed = text::read_json(data).value.value_or(json::value());
        const auto name = text::json_view(parsed)["type"].string();
        events.push_back(text::concat(name.empty() ? "" : text::concat("event: ", name, "\n"),
                                      "data: ", data,
                                      request.protocol == "gemini" ? "\r\n\r\n" : "\n\n"));
    };
    for (const auto event : shape.opening) {
        add(filled(event, facts));
    }
    for (std::string_view rest = reply.text; !rest.empty();) {
        std::size_t length = 0;
        while (length < std::min<std::size_t>(8, rest.size())) {
            length += std::max<std::size_t>(text::character_length(rest.substr(length)), 1);
        }
        facts[0] = rest.substr(0, length);
        add(filled(shape.piece, facts));
        rest.remove_prefix(length);
    }
    if (reply.end == ending::error_in_stream) {
        const std::string error = error_text(request.protocol, 529, "Overloaded");
        request.protocol == "gemini" ? events.push_back(error + "\n") : add(error);
    } else if (reply.end != ending::endless_pings) {
        for (const auto event : shape.closing) {
            add(filled(event, facts));
        }
        // OpenAI's stream is whole from its finish reason on.
        const std::size_t last = request.protocol == "openai" ? shape.closing.size() : 1;
        events.resize(events.size() - (reply.end == ending::no_last_event ? last : 0));
    }
    return events;
}

} // namespace reprise::testing
