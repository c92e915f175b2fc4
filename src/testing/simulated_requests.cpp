// SPDX-License-Identifier: BSL-1.0

// What the real providers refuse.

#include "testing/simulated_protocols.hpp"

#include "http/url.hpp"
#include "text/json/json_reader.hpp"

namespace reprise::testing {

void insist(bool holds, std::string_view message, int status) {
    if (!holds) {
        throw refusal{status, std::string(message)};
    }
}

std::string header_of(const received_request& request, const std::string& name) {
    const auto found = request.headers.find(name);
    return found == request.headers.end() ? std::string() : found->second;
}

void allow_only(text::json_view object, std::initializer_list<std::string_view> keys) {
    for (const auto& member : object.members()) {
        insist(text::is_one_of(member.key(), keys), text::concat("unknown field: ", member.key()));
    }
}

void examine_headers(const received_request& request, const std::string& key) {
    const bool bearer = header_of(request, "authorization") == "Bearer " + key;
    if (request.protocol == "gemini") {
        insist(header_of(request, "x-goog-api-key") == key,
               "API key not valid. Please pass a valid API key.");
        return;
    }
    if (request.protocol != "anthropic") {
        insist(bearer || header_of(request, "api-key") == key, "Incorrect API key provided", 401);
        return;
    }
    insist(bearer || header_of(request, "x-api-key") == key, "invalid x-api-key", 401);
    insist(text::is_one_of(header_of(request, "anthropic-version"), {"2023-06-01", "2026-10-21"}),
           "anthropic-version is required");
}

std::string in_camel_case(std::string body) {
    for (const auto& [snake, camel] :
         {std::pair("mime_type", "mimeType"), std::pair("thinking_level", "thinkingLevel"),
          std::pair("parameters_json_schema", "parametersJsonSchema")}) {
        body = text::replace_all(body, text::concat("\"", snake, "\":"),
                                 text::concat("\"", camel, "\":"));
    }
    return body;
}

namespace {

void read_model(text::json_view body, received_request& request) {
    request.model = body["model"].string();
    request.stream = body["stream"].is_true();
    insist(!request.model.empty(), "model is required");
}

void examine_tool(text::json_view declared, std::string_view schema_key,
                  received_request& request) {
    const std::string name(declared["name"].string());
    insist(!name.empty() && name.size() <= 64 &&
               std::ranges::all_of(name, [](char c) { return text::is_word(c) || c == '-'; }),
           "a tool's name must be 1 to 64 letters, digits, underscores or hyphens");
    insist(std::ranges::count(request.tools, name) == 0, "tool names must be unique");
    insist(declared[schema_key]["type"].string() == "object",
           "a tool's parameters must be an object");
    if (declared["strict"].is_true()) {
        examine_schema(request, declared[schema_key]);
    }
    request.tools.push_back(name);
}

void examine_choice(text::json_view choice, text::json_view named,
                    const received_request& request) {
    insist(!choice || !request.tools.empty(), "a choice of tool needs tools");
    insist(!named || std::ranges::count(request.tools, named.string()) == 1,
           "the chosen tool is not declared");
}

void examine_format(text::json_view format, received_request& request) {
    request.schema = format["schema"].copy();
    insist(!format || (!format["name"].string().empty() && format["schema"].is_object()),
           "json_schema needs a name and a schema");
    if (format["strict"].is_true()) {
        examine_schema(request, request.schema);
    }
}

void examine_anthropic(text::json_view body, received_request& request) {
    insist(header_of(request, "anthropic-version") == "2023-06-01" || !body["temperature"],
           "temperature is not supported in this version");
    allow_only(body, {"model", "max_tokens", "messages", "system", "temperature", "top_p", "top_k",
                      "stop_sequences", "stream", "output_config", "thinking", "tools",
                      "tool_choice", "metadata", "service_tier", "cache_control"});
    insist(request.body.size() <= 32'000'000, "the request is too large", 413);
    insist(body["max_tokens"].integer() >= 1, "max_tokens is required");
    read_model(body, request);
    allow_only(body["output_config"], {"format", "effort"});
    insist(text::is_one_of(body["output_config"]["effort"].string(),
                           {"", "low", "medium", "high", "xhigh", "max"}),
           "unknown effort");
    insist(text::split(text::replace_all(request.body, R"("cache_control":)", "\x01"), '\x01')
                   .size() <= 5,
           "at most 4 blocks may have cache_control");
    request.system = body["system"].is_array() ? body["system"].first()["text"].string()
                                               : body["system"].string();
    for (const auto& declared : body["tools"].elements()) {
        examine_tool(declared, "input_schema", request);
    }
    examine_choice(body["tool_choice"], body["tool_choice"]["name"], request);
    request.schema = body["output_config"]["format"]["schema"].copy();
    examine_schema(request, request.schema);
}

void examine_chat(text::json_view body, received_request& request) {
    allow_only(body, {"model",
                      "messages",
                      "max_tokens",
                      "max_completion_tokens",
                      "temperature",
                      "top_p",
                      "seed",
                      "stop",
                      "reasoning_effort",
                      "stream",
                      "stream_options",
                      "response_format",
                      "tools",
                      "tool_choice",
                      "parallel_tool_calls",
                      "metadata",
                      "user",
                      "service_tier",
                      "prompt_cache_key",
                      "frequency_penalty",
                      "presence_penalty",
                      "logit_bias",
                      "logprobs",
                      "grammar", // These three are of local servers.
                      "repeat_penalty",
                      "repetition_penalty",
                      "store"});
    read_model(body, request);
    request.logprobs = body["logprobs"].is_true();
    insist(!body["max_tokens"] || !body["max_completion_tokens"], "give only one limit on tokens");
    const bool reasons =
        request.model.starts_with("gpt-5") ||
        (request.model.starts_with('o') && text::all_digits(request.model.substr(1, 1)));
    insist(!reasons || !body["max_tokens"],
           "Unsupported parameter: max_tokens. This model takes max_completion_tokens.");
    insist(!reasons || !request.logprobs, "Unsupported parameter: logprobs.");
    insist(request.stream || !body["stream_options"], "stream_options needs stream");
    insist(body["stop"].elements().size() <= 4, "stop holds at most 4 sequences");
    for (const text::json_view declared : body["tools"].elements()) {
        insist(declared["type"].string() == "function", "a tool needs a type");
        examine_tool(declared["function"], "parameters", request);
    }
    examine_choice(body["tool_choice"], body["tool_choice"]["function"]["name"], request);
    examine_format(body["response_format"]["json_schema"], request);
}

void examine_responses(text::json_view body, received_request& request) {
    allow_only(body,
               {"model", "input", "instructions", "max_output_tokens", "temperature", "top_p",
                "reasoning", "stream", "store", "text", "tools", "tool_choice", "include",
                "parallel_tool_calls", "metadata", "user", "service_tier", "prompt_cache_key"});
    read_model(body, request);
    request.system = body["instructions"].string();
    request.logprobs = body["include"].first().string() == "message.output_text.logprobs";
    for (const text::json_view declared : body["tools"].elements()) {
        insist(declared["type"].string() == "function", "a tool needs a type");
        examine_tool(declared, "parameters", request);
    }
    examine_choice(body["tool_choice"], body["tool_choice"]["name"], request);
    examine_format(body["text"]["format"], request);
}

void examine_gemini(text::json_view body, received_request& request) {
    const auto start = request.target.find("/models/") + 8;
    request.model =
        http::percent_decode(request.target.substr(start, request.target.rfind(':') - start));
    request.stream = text::contains(request.target, ":streamGenerateContent");
    insist(!request.stream || text::contains(request.target, "alt=sse"),
           "only alt=sse is simulated");
    allow_only(body, {"contents", "systemInstruction", "generationConfig", "continuationToken",
                      "tools", "toolConfig", "safetySettings", "cachedContent", "serviceTier"});
    const auto config = body["generationConfig"];
    allow_only(config, {"maxOutputTokens", "temperature", "topP", "topK", "seed", "stopSequences",
                        "thinkingConfig", "mediaResolution", "responseMimeType",
                        "responseJsonSchema", "responseLogprobs"});
    request.logprobs = config["responseLogprobs"].is_true();
    insist(!config["thinkingConfig"]["thinkingLevel"] ||
               !config["thinkingConfig"]["thinkingBudget"],
           "give only one of thinkingLevel and thinkingBudget");
    request.system = body["systemInstruction"]["parts"].first()["text"].string();
    for (const auto& declared : body["tools"].first()["functionDeclarations"].elements()) {
        examine_tool(declared, "parametersJsonSchema", request);
    }
    const auto choice = body["toolConfig"]["functionCallingConfig"];
    examine_choice(choice, choice["allowedFunctionNames"].first(), request);
    request.schema = config["responseJsonSchema"].copy();
    insist(request.schema.is_null() || config["responseMimeType"].string() == "application/json",
           "a schema needs the JSON MIME type");
}

/// Empty for a path that no provider has.
std::string protocol_at(std::string_view target) {
    const auto path = target.substr(0, target.find('?'));
    if (path.starts_with("/v1beta/models/") &&
        (path.ends_with(":generateContent") || path.ends_with(":streamGenerateContent"))) {
        return "gemini";
    }
    if (text::is_one_of(path, {"/v1/chat/completions", "/openai/v1/chat/completions"}) ||
        (path.starts_with("/openai/deployments/") && path.ends_with("/chat/completions") &&
         text::contains(target, "api-version="))) {
        return "openai";
    }
    if (text::is_one_of(path, {"/v1/responses", "/openai/v1/responses"})) {
        return "responses";
    }
    return path == "/v1/messages" ? "anthropic" : "";
}

} // namespace

std::optional<simulated_reply> examine_request(received_request& request,
                                               const std::string& api_key) {
    const std::string protocol = protocol_at(request.target);
    request.protocol = protocol.empty() ? "anthropic" : protocol;
    try {
        insist(request.method == "POST" && !protocol.empty(), "no such path", 404);
        insist(header_of(request, "content-type").starts_with("application/json"),
               "the content type must be JSON");
        const json::value body =
            text::read_json(protocol == "gemini" ? in_camel_case(request.body) : request.body)
                .value.value_or(json::value());
        insist(body.is_object(), "the body is not a JSON object");
        examine_headers(request, api_key);
        const std::map<std::string, void (*)(text::json_view, received_request&)> examiners{
            {"anthropic", examine_anthropic},
            {"openai", examine_chat},
            {"responses", examine_responses},
            {"gemini", examine_gemini}};
        examine_turns(body, request);
        examiners.at(protocol)(body, request);
    } catch (const refusal& refused) {
        return simulated_reply::error(refused.status, refused.message);
    }
    return std::nullopt;
}

} // namespace reprise::testing
