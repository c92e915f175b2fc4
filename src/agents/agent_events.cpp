// SPDX-License-Identifier: BSL-1.0

#include "agents/agent_events.hpp"

#include "text/json/json_reader.hpp"

namespace reprise::detail {
namespace {

std::string reported_message(text::json_view event) {
    for (const auto message : {event["error"]["message"], event["message"], event["result"],
                               event["message"]["content"].first()["text"], event["error"]}) {
        if (!message.string().empty()) {
            return std::string(message.string());
        }
    }
    std::vector<std::string_view> causes;
    for (const text::json_view cause : event["errors"].elements()) {
        causes.push_back(cause.string());
    }
    return text::join(causes, "\n");
}

std::string reported_code(text::json_view event) {
    if (const auto status = event["api_error_status"].integer(); status != 0) {
        return "HTTP " + std::to_string(status);
    }
    for (const auto code : {event["error"]["type"], event["error"], event["subtype"]}) {
        if (!code.string().empty() && code.string() != "success") {
            return std::string(code.string());
        }
    }
    return {};
}

reported_error error_in(text::json_view event) {
    return {reported_message(event), reported_code(event),
            std::max({event["api_error_status"].integer(), event["error"]["status"].integer(),
                      event["error"]["code"].integer()})};
}

} // namespace

std::string_view take_output_line(std::string_view& rest) {
    const auto line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    return line;
}

json::value read_agent_event(std::string_view line) {
    line = text::trim(line);
    if (!line.starts_with('{') || !line.ends_with('}') || !text::contains(line, "\"type\"")) {
        return nullptr;
    }
    return text::read_sent_json(line).value.value_or(json::value());
}

bool is_claude_event(std::string_view type) {
    return text::is_one_of(type, {"system", "assistant", "user", "result", "stream_event",
                                  "rate_limit_event", "tool_progress", "tool_use_summary"});
}

bool is_codex_event(std::string_view type) {
    return type.starts_with("thread.") || type.starts_with("turn.") || type.starts_with("item.") ||
           type == "error";
}

bool is_gemini_event(std::string_view type) {
    return text::is_one_of(type, {"init", "message", "tool_use", "tool_result", "error", "result"});
}

void stream_ending::observe(text::json_view event) {
    const auto type = event["type"].string();
    if (text::is_one_of(type, {"result", "turn.completed", "turn.failed"})) {
        if (type == "turn.failed" || event["is_error"].is_true() ||
            event["status"].string() == "error" || event["subtype"].string().starts_with("error")) {
            fail(event);
        } else {
            error_.reset();
        }
        complete_ = true;
    } else if (type == "turn.started" || type == "init" || event["subtype"].string() == "init") {
        *this = {};
    } else if (complete_) {
        return;
    } else if ((type == "error" && event["severity"].string() != "warning") ||
               (type == "assistant" && event["error"])) {
        error_ = error_in(event);
    } else if (type == "assistant" || type == "message" || type.starts_with("item.")) {
        error_.reset();
    }
}

void stream_ending::fail(text::json_view event) {
    reported_error last = error_in(event);
    // The event before the terminal one often says more: Claude's has the code, Gemini's the words.
    if (error_ && (last.message.empty() || last.message == error_->message)) {
        last.message = error_->message;
        last.code = error_->code.empty() || error_->code == "unknown" ? last.code : error_->code;
    }
    error_ = std::move(last);
}

} // namespace reprise::detail
