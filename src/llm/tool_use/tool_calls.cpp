// SPDX-License-Identifier: BSL-1.0

#include "llm/tool_use/tool_calls.hpp"

#include <reprise/retry/feedback.hpp>

#include "llm/reply/answer_checks.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"

#include <random>

namespace reprise::detail {
namespace {

constexpr std::string_view made_up_prefix = "call_local_";
constexpr std::string_view not_run =
    "Not run, since another call of this turn was invalid. Make this call again.";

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
    const auto problem = called->objection_to(
        call.arguments, question_behind(to_json_text(call.arguments), request));
    return problem ? text::concat("Invalid arguments for ", call.name, ": ", *problem) : "";
}

/// Without its attachments.
json::value stored_turn(const chat_message& turn) {
    json::object stored{{"role", turn.from == chat_role::user ? "user" : "assistant"},
                        {"text", turn.text}};
    auto& calls = stored["calls"].emplace_array();
    for (const auto& call : turn.calls) {
        calls.push_back(
            json::object{{"id", call.id}, {"name", call.name}, {"arguments", call.arguments}});
    }
    auto& errors = stored["errors"].emplace_array();
    for (const auto& result : turn.results) {
        errors.push_back(json::object{{"id", result.call_id}, {"text", result.content}});
    }
    if (!turn.original.content.is_null()) {
        stored["source"] = turn.original.source;
        stored["original"] = turn.original.content;
    }
    return stored;
}

chat_message restored_turn(text::json_view stored) {
    chat_message turn(stored["role"].string() == "user" ? chat_role::user : chat_role::model,
                      std::string(stored["text"].string()));
    for (const text::json_view call : stored["calls"].elements()) {
        turn.calls.push_back({std::string(call["id"].string()), std::string(call["name"].string()),
                              call["arguments"].copy()});
    }
    for (const text::json_view error : stored["errors"].elements()) {
        turn.results.push_back(
            {std::string(error["id"].string()), std::string(error["text"].string()), true});
    }
    turn.original = {std::string(stored["source"].string()), stored["original"].copy()};
    return turn;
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
    auto repaired = extract_json(text::trim(given).empty() ? "{}" : given, text_author::program);
    const bool is_readable = repaired && repaired->is_object();
    written = is_readable ? to_json_text(*repaired) : "{}";
    return is_readable ? std::move(*repaired) : json::value(given);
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
        failure error(failure_kind::validation, text::concat("No tool was called. Call one of: ",
                                                             callable_names(request), "."));
        error.set_output(reply.text);
        error.set_usage(reply.usage);
        return error;
    }
    std::vector<std::string> complaints;
    chat_message answer;
    for (const auto& call : reply.calls) {
        const std::string complaint =
            text::clip(objection_to_call(request, call), feedback::max_reason_size);
        answer.results.push_back(
            {call.id, complaint.empty() ? std::string(not_run) : complaint, true});
        if (!complaint.empty()) {
            complaints.push_back(complaint);
        }
    }
    if (complaints.empty()) {
        return std::nullopt;
    }
    json::array turns;
    std::ranges::transform(reply.led_by, std::back_inserter(turns), stored_turn);
    turns.push_back(stored_turn(reply.turn()));
    turns.push_back(stored_turn(answer));
    failure error(failure_kind::validation, text::join(complaints, " "));
    error.code = failure_code::invalid_tool_call;
    error.set_output(to_json_text(std::move(turns)));
    error.set_usage(reply.usage);
    return error;
}

bool holds_invalid_calls(const failure& error) noexcept {
    return error.code == failure_code::invalid_tool_call && error.output();
}

std::vector<chat_message> turns_for_invalid_calls(const failure& error) {
    std::vector<chat_message> turns;
    if (holds_invalid_calls(error)) {
        const json::value stored =
            text::read_json(*error.output(), {.max_depth = 2 * text::max_json_depth})
                .value.value_or(json::value());
        std::ranges::transform(text::json_view(stored).elements(), std::back_inserter(turns),
                               restored_turn);
    }
    return turns;
}

bool is_text_with_calls(std::string_view output) {
    return output.starts_with(R"({"text":)") && text::contains(output, R"(,"tool_calls":[)");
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
