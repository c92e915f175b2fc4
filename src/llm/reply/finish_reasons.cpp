// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/finish_reasons.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {

answer_ending meaning_of(std::string_view finish_reason) {
    if (finish_reason.empty()) {
        return answer_ending::none; // As in nearly every event of a stream.
    }
    const std::string reason = text::lower(finish_reason);
    if (reason == "finish_reason_unspecified") {
        return answer_ending::none;
    }
    if (text::is_one_of(reason,
                        {"stop", "end_turn", "stop_sequence", "eos", "eos_token", "complete",
                         "completed", "tool_calls", "tool_call", "tool_use", "function_call"})) {
        return answer_ending::finished;
    }
    if (text::is_one_of(reason, {"length", "max_tokens", "max_output_tokens"})) {
        return answer_ending::at_limit;
    }
    if (text::is_one_of(reason, {"model_length", "model_context_window_exceeded", "pause_turn",
                                 "continuation", "incomplete"})) {
        return answer_ending::truncated;
    }
    if (reason == "pup_limited_disabled") {
        return answer_ending::banned;
    }
    const bool blocked =
        text::is_one_of(reason, {"model_armor", "escalation", "language"}) ||
        text::contains_any(reason, {"refusal", "content_filter", "sensitive", "guardrail", "safety",
                                    "recitation", "blocklist", "prohibited_content", "spii"});
    return blocked ? answer_ending::refused : answer_ending::broken;
}

} // namespace reprise::detail
