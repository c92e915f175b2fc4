// SPDX-License-Identifier: BSL-1.0

#include "llm/tool_calls.hpp"

#include <reprise/retry/feedback.hpp>

#include "text/json_reader.hpp"
#include "text/json_view.hpp"
#include "text/utf8.hpp"

#include <random>

namespace reprise::detail {
namespace {

constexpr std::string_view made_up_prefix = "call_local_";
constexpr std::string_view tool_call_error_type = "ToolCallError";

std::string callable_names(const model_request& request) {
    std::vector<std::string_view> names;
    std::ranges::transform(request.tools, std::back_inserter(names), &tool::name);
    return request.required_tool.empty() ? text::join(names, ", ") : request.required_tool;
}

std::string objection_to_call(const model_request& request, const tool_call& call) {
    const auto called = std::ranges::find(request.tools, call.name, &tool::name);
    if (request.tool_choice == tool_use::none) {
        return "No tool may be called now. Answer without one.";
    }
    if (called == request.tools.end()) {
        return text::concat("There is no tool '", text::clip(call.name, 80),
                            "'. Call one of: ", callable_names(request), ".");
    }
    if (!request.required_tool.empty() && call.name != request.required_tool) {
        return text::concat("Call ", request.required_tool, " now, and no other tool.");
    }
    const auto problem = called->objection_to(call.arguments);
    return problem ? text::concat("Invalid arguments for ", call.name, ": ", *problem) : "";
}

failure failed_turn(std::string complaint, std::string output, const model_reply& reply) {
    failure error(failure_kind::validation, std::move(complaint));
    error.type_name = tool_call_error_type;
    error.output = std::move(output);
    error.usage = reply.usage;
    return error;
}

} // namespace

std::string made_up_call_id() {
    std::random_device source;
    return text::concat(made_up_prefix,
                        text::hex_digits((std::uint64_t{source()} << 32U) | source()));
}

bool is_made_up_call_id(std::string_view id) noexcept {
    return id.starts_with(made_up_prefix);
}

json::value settle_arguments(json::value& written) {
    // Some servers hand them on parsed.
    const std::string given = written.is_string() || written.is_null()
                                  ? std::string(text::json_view(written).string())
                                  : to_json_text(written);
    auto strict = text::read_json(given).value;
    if (strict && strict->is_object()) {
        written = given;
        return std::move(*strict);
    }
    auto mended = extract_json(text::trim(given).empty() ? "{}" : given, text_author::program);
    const bool is_readable = mended && mended->is_object();
    written = is_readable ? to_json_text(*mended) : "{}";
    return is_readable ? std::move(*mended) : json::value(given);
}

json::object sendable_arguments(const tool_call& call) {
    return call.arguments.is_object() ? call.arguments.get_object() : json::object();
}

std::optional<failure> judge_calls(const model_request& request, const model_reply& reply) {
    if (request.tools.empty()) {
        return std::nullopt;
    }
    if (reply.calls.empty() &&
        (request.tool_choice == tool_use::required || !request.required_tool.empty())) {
        return failed_turn(
            text::concat("No tool was called. Call one of: ", callable_names(request), "."),
            reply.text, reply);
    }
    std::vector<std::string> complaints;
    json::array calls;
    for (const auto& call : reply.calls) {
        json::object entry{{"id", call.id}, {"name", call.name}, {"arguments", call.arguments}};
        if (const std::string complaint = objection_to_call(request, call); !complaint.empty()) {
            entry["error"] =
                complaints.emplace_back(text::clip(complaint, feedback::max_reason_size));
        }
        calls.push_back(std::move(entry));
    }
    if (complaints.empty()) {
        return std::nullopt;
    }
    json::object turn{{"text", reply.text}, {"tool_calls", std::move(calls)}};
    if (!reply.original.content.is_null()) {
        turn["original"] =
            json::object{{"source", reply.original.source}, {"content", reply.original.content}};
    }
    return failed_turn(text::join(complaints, " "), to_json_text(std::move(turn)), reply);
}

std::vector<chat_message> turns_for_invalid_calls(const failure& error) {
    if (error.type_name != tool_call_error_type || !error.output) {
        return {};
    }
    const json::value stored =
        text::read_json(*error.output, {.max_depth = 2 * text::max_json_depth})
            .value.value_or(json::value());
    const text::json_view written(stored);
    chat_message turn(chat_role::model, std::string(written["text"].string()));
    turn.original = {std::string(written["original"]["source"].string()),
                     written["original"]["content"].copy()};
    chat_message answer;
    for (const text::json_view call : written["tool_calls"].elements()) {
        const std::string id(call["id"].string());
        if (id.empty()) {
            return {}; // It is a model's own text, which called nothing.
        }
        turn.calls.push_back({id, std::string(call["name"].string()), call["arguments"].copy()});
        answer.results.push_back(
            {id,
             std::string(call["error"] ? call["error"].string()
                                       : "Not run, since another call of this turn was invalid. "
                                         "Make this call again."),
             true});
    }
    return turn.calls.empty() ? std::vector<chat_message>()
                              : std::vector{std::move(turn), std::move(answer)};
}

std::string text_with_calls(const model_request& request, const model_reply& reply) {
    if (request.tools.empty()) {
        return reply.text;
    }
    json::array calls;
    for (const auto& call : reply.calls) {
        calls.push_back(json::object{{"name", call.name}, {"arguments", call.arguments}});
    }
    return to_json_text(json::object{{"text", reply.text}, {"tool_calls", std::move(calls)}});
}

} // namespace reprise::detail
