// SPDX-License-Identifier: BSL-1.0

#include "llm/model_events.hpp"

#include <reprise/trace/trace_sink.hpp>

#include "text/ascii.hpp"
#include "trace/emit.hpp"

namespace reprise::detail {

void trace_model_call(const trace_scope& trace, std::string_view model, int attempt,
                      const model_request& request, std::string_view feedback) {
    if (!trace) {
        return;
    }
    trace_event event;
    event.event_type = "model_call";
    event.data = {{"model", model}, {"attempt", attempt}};
    if (trace.wants_content()) {
        event.content = {{"system", request.system},
                         {"prompt", text::concat(request.prompt, feedback)}};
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
    event.data = {{"model", model},
                  {"input_tokens", reply.usage.input_tokens},
                  {"output_tokens", reply.usage.output_tokens},
                  {"finish_reason", reply.finish_reason}};
    if (hedge > 0) {
        event.data["attempt"] = hedge;
    }
    if (trace.wants_content()) {
        event.content["text"] = reply.text;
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
