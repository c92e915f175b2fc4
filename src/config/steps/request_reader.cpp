// SPDX-License-Identifier: BSL-1.0

#include "config/steps/request_reader.hpp"

#include "config/validation/schema_reader.hpp"

namespace reprise::config {
namespace {

reasoning_effort read_effort(const node& field) {
    const words efforts{"none", "minimal", "low", "medium", "high", "xhigh", "max"};
    return static_cast<reasoning_effort>(std::ranges::find(efforts, field.as_word(efforts)) -
                                         efforts.begin());
}

prompt_cache read_cache(const node& field) {
    if (field.scalar.is_bool()) {
        return field.as_bool() ? prompt_cache::minutes : prompt_cache::unasked;
    }
    return field.as_word({"true", "false", "5m", "1h"}) == "1h" ? prompt_cache::hour
                                                                : prompt_cache::minutes;
}

void read_setting(const node& field, model_request& request) {
    if (field.key == "max_tokens") {
        request.max_tokens = field.as_count(1);
    } else if (field.key == "temperature") {
        request.temperature = field.as_number(0, 2);
    } else if (field.key == "top_p") {
        request.top_p = field.as_number(0, 1);
    } else if (field.key == "seed") {
        if (!field.scalar.is_int64()) {
            field.expected("a whole number");
        }
        request.seed = field.scalar.get_int64();
    } else if (field.key == "stop") {
        std::ranges::transform(field.as_several(), std::back_inserter(request.stop),
                               &node::as_text);
    } else if (field.key == "reasoning") {
        request.reasoning = read_effort(field);
    } else if (field.key == "cache") {
        request.cache = read_cache(field);
    } else if (field.key == "feedback_as") {
        request.feedback_as = field.as_word({"appended", "conversation"}) == "appended"
                                  ? feedback_style::appended
                                  : feedback_style::conversation;
    } else if (field.key == "stream") {
        request.stream = field.as_bool();
    } else if (field.key == "allow_empty") {
        request.allow_empty = field.as_bool();
    } else if (field.key == "abort_early") {
        request.abort_early = field.as_bool();
    } else if (field.key == "first_token_timeout") {
        request.first_token_timeout = field.as_duration(false);
    }
}

void read_messages(const node& given, llm_step_options& options) {
    if (!given.is_list()) {
        if (given.is_map() || !given.as_text().starts_with("${")) {
            given.expected("a list of turns, or a variable that holds one");
        }
        options.messages_from = given.as_text();
        return;
    }
    for (const auto& turn : given.as_list()) {
        turn.allow({"role", "content"});
        const bool is_users = turn.at("role").as_word({"user", "assistant"}) == "user";
        options.request.messages.emplace_back(is_users ? chat_role::user : chat_role::model,
                                              turn.at("content").as_name());
    }
}

tool read_tool(const node& given, build_context& build) {
    given.allow({"name", "description", "schema"});
    const node* description = given.find("description");
    const node* schema = given.find("schema");
    return given.checked([&] {
        return tool(
            given.at("name").as_name(), description != nullptr ? description->as_text() : "",
            schema != nullptr ? read_schema(*schema, *build.source) : json_schema(json::object()));
    });
}

void read_tool_choice(const node& given, model_request& request) {
    words valid{"auto", "required", "none"};
    std::ranges::transform(request.tools, std::back_inserter(valid), &tool::name);
    const auto chosen = given.as_word(valid);
    if (chosen == "required" || chosen == "none") {
        request.tool_choice = chosen == "none" ? tool_use::none : tool_use::required;
    } else if (chosen != "auto") {
        request.required_tool = chosen;
    }
}

} // namespace

const words& request_keys() {
    static const words keys{
        "system", "prompt",      "prompt_file",         "messages",    "attach",
        "tools",  "tool_choice", "max_tokens",          "temperature", "top_p",
        "seed",   "stop",        "reasoning",           "cache",       "feedback_as",
        "stream", "abort_early", "first_token_timeout", "allow_empty"};
    return keys;
}

model_request read_request_settings(const node& llm) {
    model_request request;
    for (const auto& field : llm.children) {
        read_setting(field, request);
    }
    if (llm.find("stream") != nullptr && !request.stream &&
        (request.abort_early || request.first_token_timeout)) {
        llm.at("stream").fail("abort_early and first_token_timeout need a stream");
    }
    return request;
}

void read_request(const node& llm, build_context& build, llm_step_options& options) {
    model_request& request = options.request = read_request_settings(llm);
    if (const node* turns = llm.find("messages")) {
        read_messages(*turns, options);
    }
    if (const node* paths = llm.find("attach")) {
        std::ranges::transform(paths->as_several(), std::back_inserter(options.attach),
                               &node::as_name);
        options.other_folder = build.source->file.parent_path();
    }
    const bool says_more = llm.find("messages") != nullptr || !options.attach.empty();
    request.prompt = says_more && llm.find("prompt") == nullptr ? "" : llm.at("prompt").as_name();
    request.system = llm.find("system") != nullptr ? llm.at("system").as_text() : "";
    if (const node* tools = llm.find("tools")) {
        for (const auto& one : tools->as_list()) {
            request.tools.push_back(read_tool(one, build));
        }
    }
    if (const node* choice = llm.find("tool_choice")) {
        read_tool_choice(*choice, request);
    }
}

} // namespace reprise::config
