// SPDX-License-Identifier: BSL-1.0

// What the real providers refuse.

#include "testing/simulated_protocols.hpp"

#include "http/url.hpp"
#include "text/json_reader.hpp"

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
    if (request.protocol == "openai") {
        insist(bearer || header_of(request, "api-key") == key, "Incorrect API key provided", 401);
        return;
    }
    insist(bearer || header_of(request, "x-api-key") == key, "invalid x-api-key", 401);
    insist(text::is_one_of(header_of(request, "anthropic-version"), {"2023-06-01", "2026-10-21"}),
           "anthropic-version is required");
}

namespace {

void read_messages(text::json_view body, received_request& request,
                   std::initializer_list<std::string_view> roles) {
    request.model = body["model"].string();
    request.stream = body["stream"].is_true();
    insist(!request.model.empty(), "model is required");
    insist(!body["messages"].elements().empty(), "messages is required");
    for (const text::json_view message : body["messages"].elements()) {
        const auto role = message["role"].string();
        insist(text::is_one_of(role, roles), text::concat("unknown role: ", role));
        insist(!text::trim(message["content"].string()).empty(), "a message may not be empty");
        (role == "user" ? request.prompt : request.system) = message["content"].string();
    }
}

void examine_anthropic(text::json_view body, received_request& request, const std::string& key) {
    examine_headers(request, key);
    insist(header_of(request, "anthropic-version") == "2023-06-01" || !body["temperature"],
           "temperature is not supported in this version");
    allow_only(body, {"model", "max_tokens", "messages", "system", "temperature", "stream",
                      "output_config"});
    insist(body["max_tokens"].integer() >= 1, "max_tokens is required");
    read_messages(body, request, {"user", "assistant"});
    insist(text::json_view(body["messages"].elements().back())["role"].string() == "user",
           "the last turn must be the user's");
    request.system = body["system"].string();
    request.schema = body["output_config"]["format"]["schema"].copy();
    examine_schema(request);
}

void examine_openai(text::json_view body, received_request& request, const std::string& key) {
    examine_headers(request, key);
    allow_only(body, {"model", "messages", "max_tokens", "max_completion_tokens", "temperature",
                      "stream", "stream_options", "response_format"});
    read_messages(body, request, {"system", "developer", "user", "assistant"});
    insist(!body["max_tokens"] || !body["max_completion_tokens"], "give only one limit on tokens");
    const bool reasons =
        request.model.starts_with("gpt-5") ||
        (request.model.starts_with('o') && text::all_digits(request.model.substr(1, 1)));
    insist(!reasons || !body["max_tokens"],
           "Unsupported parameter: max_tokens. This model takes max_completion_tokens.");
    insist(request.stream || !body["stream_options"], "stream_options needs stream");
    const auto format = body["response_format"]["json_schema"];
    request.schema = format["schema"].copy();
    insist(!format || (!format["name"].string().empty() && format["schema"].is_object()),
           "json_schema needs a name and a schema");
    if (format["strict"].is_true()) {
        examine_schema(request);
    }
}

void examine_gemini(text::json_view body, received_request& request, const std::string& key) {
    insist(header_of(request, "x-goog-api-key") == key,
           "API key not valid. Please pass a valid API key.");
    const auto start = request.target.find("/models/") + 8;
    request.model =
        http::percent_decode(request.target.substr(start, request.target.rfind(':') - start));
    request.stream = text::contains(request.target, ":streamGenerateContent");
    insist(!request.stream || text::contains(request.target, "alt=sse"),
           "only alt=sse is simulated");
    allow_only(body, {"contents", "systemInstruction", "generationConfig", "continuationToken"});
    const auto config = body["generationConfig"];
    allow_only(config,
               {"maxOutputTokens", "temperature", "responseMimeType", "responseJsonSchema"});
    request.prompt = body["contents"].first()["parts"].first()["text"].string();
    insist(!request.prompt.empty() && body["contents"].first()["role"].string() == "user",
           "contents is not specified");
    request.system = body["systemInstruction"]["parts"].first()["text"].string();
    request.schema = config["responseJsonSchema"].copy();
    insist(request.schema.is_null() || config["responseMimeType"].string() == "application/json",
           "a schema needs the JSON MIME type");
}

} // namespace

std::optional<simulated_reply> examine_request(received_request& request,
                                               const std::string& api_key) {
    const std::string path = request.target.substr(0, request.target.find('?'));
    const bool gemini =
        path.starts_with("/v1beta/models/") &&
        (path.ends_with(":generateContent") || path.ends_with(":streamGenerateContent"));
    const bool openai =
        text::is_one_of(path, {"/v1/chat/completions", "/openai/v1/chat/completions"}) ||
        (path.starts_with("/openai/deployments/") && path.ends_with("/chat/completions") &&
         text::contains(request.target, "api-version="));
    request.protocol = openai ? "openai" : "anthropic";
    request.protocol = gemini ? "gemini" : request.protocol;
    try {
        insist(request.method == "POST" && (gemini || openai || path == "/v1/messages"),
               "no such path", 404);
        insist(header_of(request, "content-type").starts_with("application/json"),
               "the content type must be JSON");
        const json::value body = text::read_json(request.body).value.value_or(json::value());
        insist(body.is_object(), "the body is not a JSON object");
        const auto examine = openai ? examine_openai : examine_anthropic;
        (gemini ? examine_gemini : examine)(body, request, api_key);
    } catch (const refusal& refused) {
        return simulated_reply::error(refused.status, refused.message);
    }
    return std::nullopt;
}

} // namespace reprise::testing
