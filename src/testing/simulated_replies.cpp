// SPDX-License-Identifier: BSL-1.0

// Answers and errors in each provider's shape.

#include "testing/simulated_protocols.hpp"

#include "text/json/json_reader.hpp"

#include <array>
#include <cmath>
#include <utility>

namespace reprise::testing {
namespace {

using ending = simulated_reply::ending;

json::value arguments_as_object(const std::string& written) {
    return text::read_json(written).value.value_or(json::object());
}

/// Unique within a conversation.
std::string id_of_call(const received_request& request, std::size_t index) {
    return text::concat(std::to_string(request.turns.size()), "_", std::to_string(index));
}

json::array anthropic_blocks(const received_request& request, const simulated_reply& reply) {
    json::array blocks;
    if (!reply.reasoning.empty()) {
        const json::value body = text::read_json(request.body).value.value_or(json::value());
        const auto turns = text::json_view(body)["messages"].elements().size();
        blocks.push_back(filled(R"({"type":"thinking","thinking":$1,"signature":$2})",
                                {reply.reasoning, signature_of(reply.reasoning, body, turns)}));
    }
    if (!reply.text.empty() || reply.calls.empty()) {
        blocks.push_back(json::object{{"type", "text"}, {"text", reply.text}});
    }
    for (std::size_t i = 0; i < reply.calls.size(); ++i) {
        const char* lead = reply.reasoning.empty() ? "toolu_" : "toolu_thought_";
        blocks.push_back(filled(R"({"type":"tool_use","id":$1,"name":$2,"input":$3})",
                                {lead + id_of_call(request, i), reply.calls[i].first,
                                 arguments_as_object(reply.calls[i].second)}));
    }
    return blocks;
}

json::array chat_calls(const received_request& request, const simulated_reply& reply) {
    json::array calls;
    for (const auto& [tool, arguments] : reply.calls) {
        calls.push_back(
            filled(R"({"id":$1,"type":"function","function":{"name":$2,"arguments":$3}})",
                   {"call_" + id_of_call(request, calls.size()), tool, arguments}));
    }
    return calls;
}

json::array response_items(const received_request& request, const simulated_reply& reply) {
    json::array items;
    const auto next_id = [&] { return id_of_call(request, items.size()); };
    if (!reply.reasoning.empty()) {
        items.push_back(
            filled(R"({"type":"reasoning","id":$1,"summary":[{"type":"summary_text",)"
                   R"("text":$2}],"encrypted_content":$3})",
                   {"rs_" + next_id(), reply.reasoning, signature_of(reply.reasoning)}));
    }
    if (!reply.text.empty() || reply.calls.empty()) {
        items.push_back(filled(
            R"({"type":"message","id":$1,"role":"assistant","status":"completed",)"
            R"("content":[{"type":"output_text","text":$2,"annotations":[],"logprobs":$3}]})",
            {"msg_" + next_id(), reply.text, scored_tokens(request, reply)}));
    }
    for (const auto& [tool, arguments] : reply.calls) {
        items.push_back(
            filled(R"({"type":"function_call","id":$1,"call_id":$2,"name":$3,"arguments":$4})",
                   {"fc_" + next_id(), "call_" + next_id(), tool, arguments}));
    }
    return items;
}

json::array gemini_parts(const simulated_reply& reply) {
    json::array parts;
    if (!reply.reasoning.empty()) {
        parts.push_back(json::object{{"text", reply.reasoning}, {"thought", true}});
    }
    if (!reply.text.empty() || reply.calls.empty()) {
        parts.push_back(json::object{{"text", reply.text}});
    }
    const std::size_t signed_part = parts.size() - (reply.calls.empty() ? 1 : 0);
    for (const auto& [tool, arguments] : reply.calls) {
        parts.push_back(filled(R"({"functionCall":{"name":$1,"args":$2}})",
                               {tool, arguments_as_object(arguments)}));
    }
    if (!reply.calls.empty() || !reply.reasoning.empty()) {
        parts[signed_part].get_object()["thoughtSignature"] = signature_of(reply.reasoning);
    }
    return parts;
}

json::value chat_answer(const received_request& request, const simulated_reply& reply) {
    json::object said{{"role", "assistant"}, {"content", reply.text}, {"refusal", nullptr}};
    if (!reply.reasoning.empty()) {
        said["reasoning_content"] = reply.reasoning;
    }
    if (!reply.calls.empty()) {
        said["content"] = reply.text.empty() ? json::value() : json::value(reply.text);
        said["tool_calls"] = chat_calls(request, reply);
    }
    return filled(
        R"({"id":"chatcmpl-1","object":"chat.completion","model":$1,"choices":[{"index":0,)"
        R"("message":$2,"finish_reason":$3,"logprobs":$5}],"usage":$4})",
        {request.model, json::value(std::move(said)), finish_reason_of(request, reply),
         usage_of(request, reply),
         request.logprobs ? filled(R"({"content":$1})", {scored_tokens(request, reply)})
                          : nullptr});
}

} // namespace

json::value filled(std::string_view shape, std::initializer_list<shape_value> values) {
    std::string out;
    for (std::size_t i = 0; i < shape.size(); ++i) {
        if (shape[i] == '$') {
            out += to_json_text(std::data(values)[shape[++i] - '1'].value);
        } else {
            out += shape[i];
        }
    }
    return text::read_json(out).value.value();
}

json::value error_body(const std::string& protocol, int status, std::string_view message) {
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
    if (protocol == "gemini") {
        return filled(R"({"error":{"code":$1,"message":$2,"status":$3,"details":[{"reason":$4}]}})",
                      {status, message, name[1],
                       message.starts_with("API key not valid") ? "API_KEY_INVALID" : name[1]});
    }
    return filled(protocol == "anthropic"
                      ? R"({"type":"error","error":{"type":$2,"message":$1}})"
                      : R"({"error":{"message":$1,"type":$2,"param":null,"code":null}})",
                  {message, name[0]});
}

std::string finish_reason_of(const received_request& request, const simulated_reply& reply) {
    const std::map<std::string, std::array<const char*, 4>> reasons{
        {"anthropic", {"end_turn", "max_tokens", "refusal", "tool_use"}},
        {"openai", {"stop", "length", "content_filter", "tool_calls"}},
        {"responses", {"", "max_output_tokens", "content_filter", ""}},
        {"gemini", {"STOP", "MAX_TOKENS", "SAFETY", "STOP"}}};
    if (reply.end == ending::truncated || reply.end == ending::refused) {
        return reasons.at(request.protocol).at(static_cast<std::size_t>(reply.end));
    }
    return reasons.at(request.protocol).at(reply.calls.empty() ? 0 : 3);
}

json::value usage_of(const received_request& request, const simulated_reply& reply) {
    const auto plain = simulated_tokens(request.system + request.prompt);
    const auto thought = simulated_tokens(reply.reasoning);
    auto said = simulated_tokens(reply.text);
    for (const auto& call : reply.calls) {
        said += simulated_tokens(call.second);
    }
    const auto [read, written] = std::pair(reply.cached_tokens, reply.cache_write_tokens);
    if (request.protocol == "anthropic") {
        return filled(
            R"({"input_tokens":$1,"output_tokens":$2,"cache_read_input_tokens":$3,)"
            R"("cache_creation_input_tokens":$4,"output_tokens_details":{"thinking_tokens":$5}})",
            {plain, said + thought, read > 0 ? json::value(read) : json::value(), written,
             thought});
    }
    if (request.protocol == "gemini") {
        return filled(R"({"promptTokenCount":$1,"candidatesTokenCount":$2,)"
                      R"("cachedContentTokenCount":$3,"thoughtsTokenCount":$4})",
                      {plain + read, said, read, thought});
    }
    const bool chat = request.protocol == "openai";
    const std::string input = chat ? "prompt_tokens" : "input_tokens";
    const std::string output = chat ? "completion_tokens" : "output_tokens";
    return filled(
        R"({$1:$2,$3:{"cached_tokens":$4,"cache_write_tokens":$5},$6:$7,$8:{"reasoning_tokens":$9}})",
        {input, plain + read + written, input + "_details", read, written, output, said + thought,
         output + "_details", thought});
}

json::array scored_tokens(const received_request& request, const simulated_reply& reply) {
    json::array tokens;
    const std::string& all = reply.text;
    // A token is a word, or one mark.
    const auto is_in_word = [](char c) { return text::is_word(c) || (c & 0x80) != 0; };
    for (auto at = all.begin(); request.logprobs && at != all.end();) {
        const auto end = is_in_word(*at) ? std::find_if_not(at, all.end(), is_in_word) : at + 1;
        const auto begin = static_cast<std::size_t>(at - all.begin());
        const std::string token(std::exchange(at, end), end);
        double least = 1;
        for (const auto& [part, probability] : reply.probabilities) {
            const auto place = all.find(part);
            if (place < begin + token.size() && begin < place + part.size()) {
                least = std::min(least, probability);
            }
        }
        tokens.push_back(json::object{
            {"token", token},
            {request.protocol == "gemini" ? "logProbability" : "logprob", std::log(least)}});
    }
    return tokens;
}

json::array answer_pieces(const received_request& request, const simulated_reply& reply) {
    if (request.protocol == "anthropic") {
        return anthropic_blocks(request, reply);
    }
    if (request.protocol == "gemini") {
        return gemini_parts(reply);
    }
    return request.protocol == "openai" ? chat_calls(request, reply)
                                        : response_items(request, reply);
}

json::value reply_body(const received_request& request, const simulated_reply& reply) {
    if (reply.status != 200) {
        return error_body(request.protocol, reply.status, reply.text);
    }
    if (request.protocol == "openai") {
        return chat_answer(request, reply);
    }
    const std::string reason = finish_reason_of(request, reply);
    const std::map<std::string, std::string_view> shapes{
        {"anthropic",
         R"({"id":"msg_1","type":"message","role":"assistant","model":$1,"content":$2,)"
         R"("stop_reason":$3,"usage":$4})"},
        {"gemini", R"({"candidates":[{"content":{"role":"model","parts":$2},"finishReason":$3,)"
                   R"("logprobsResult":{"chosenCandidates":$5}}],"usageMetadata":$4})"},
        {"responses",
         reason.empty()
             ? R"({"id":"resp_1","object":"response","model":$1,"status":"completed",)"
               R"("error":null,"incomplete_details":null,"output":$2,"usage":$4})"
             : R"({"id":"resp_1","object":"response","model":$1,"status":"incomplete",)"
               R"("error":null,"incomplete_details":{"reason":$3},"output":$2,"usage":$4})"}};
    return filled(shapes.at(request.protocol),
                  {request.model, answer_pieces(request, reply), reason, usage_of(request, reply),
                   scored_tokens(request, reply)});
}

simulated_reply simulated_reply::call(std::string tool, std::string arguments) {
    return simulated_reply("").with_call(std::move(tool), std::move(arguments));
}

simulated_reply simulated_reply::with_call(std::string tool, std::string arguments) && {
    calls.emplace_back(std::move(tool), std::move(arguments));
    return std::move(*this);
}

simulated_reply simulated_reply::with_reasoning(std::string thoughts) && {
    reasoning = std::move(thoughts);
    return std::move(*this);
}

simulated_reply simulated_reply::with_probability(std::string part, double probability) && {
    probabilities[std::move(part)] = probability;
    return std::move(*this);
}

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

} // namespace reprise::testing
