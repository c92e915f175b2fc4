// SPDX-License-Identifier: BSL-1.0

#include "llm/model_events.hpp"

#include <reprise/trace/trace_sink.hpp>

#include "llm/request/attachments.hpp"
#include "retry/failure/usage_fields.hpp"
#include "text/ascii.hpp"
#include "trace/emit.hpp"

namespace reprise::detail {
namespace {

void describe_calls(std::span<const tool_call> calls, json::object& into) {
    json::array described;
    for (const auto& call : calls) {
        described.push_back(json::object{{"name", call.name}, {"arguments", call.arguments}});
    }
    if (!described.empty()) {
        into["tool_calls"] = std::move(described);
    }
}

void describe_turns(std::span<const chat_message> turns, std::string_view key, json::object& into) {
    json::array described;
    for (const auto& turn : turns) {
        for (const auto& result : turn.results) {
            described.push_back(json::object{{"role", "tool"}, {"text", result.content}});
        }
        if (turn.results.empty() || !turn.text.empty()) {
            const char* role = turn.from == chat_role::user ? "user" : "assistant";
            described.push_back(json::object{{"role", role}, {"text", turn.text}});
            describe_calls(turn.calls, described.back().get_object());
        }
    }
    if (!described.empty()) {
        into[key] = std::move(described);
    }
}

} // namespace

void trace_model_call(const trace_scope& trace, std::string_view model, int attempt,
                      const model_request& request, std::string_view feedback) {
    if (!trace) {
        return;
    }
    trace_event event;
    event.event_type = "model_call";
    event.data = {{"model", model}, {"attempt", attempt}};
    if (json::array files = describe_attachments(request); !files.empty()) {
        event.data["attachments"] = std::move(files);
    }
    if (trace.wants_content()) {
        event.content = {{"system", request.system},
                         {"prompt", text::concat(request.prompt, feedback)}};
        describe_turns(request.messages, "messages", event.content);
        describe_turns(request.correction, "correction", event.content);
    }
    trace.emit(std::move(event));
}

void trace_model_response(const trace_scope& trace, std::string_view model,
                          const model_reply& reply, int hedge) {
    if (!trace) {
        return;
    }
    trace_event event;
    event.event_type = "model_response";
    event.data["model"] = model;
    write_usage(reply.usage, event.data);
    event.data["finish_reason"] = reply.finish_reason;
    if (hedge > 0) {
        event.data["attempt"] = hedge;
    }
    if (trace.wants_content()) {
        event.content["text"] = reply.text;
        describe_calls(reply.calls, event.content);
    }
    trace.emit(std::move(event));
}

void trace_model_warning(const trace_scope& trace, std::string_view model,
                         std::string_view warning) {
    if (!warning.empty()) {
        emit(trace, "model_warning", [&](json::object& data) {
            data["model"] = model;
            data["message"] = warning;
        });
    }
}

} // namespace reprise::detail
