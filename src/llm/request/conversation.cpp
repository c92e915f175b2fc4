// SPDX-License-Identifier: BSL-1.0

#include "llm/request/conversation.hpp"

#include <reprise/retry/feedback.hpp>

#include "llm/request/field_retry.hpp"
#include "llm/tool_use/tool_calls.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

std::string_view flaw_in_turn(const chat_message& turn) {
    if (is_empty_turn(turn)) {
        return "it is empty";
    }
    if (turn.from == chat_role::user) {
        return turn.calls.empty() ? "" : "only a model's turn can hold calls";
    }
    return turn.attachments.empty() && turn.results.empty()
               ? ""
               : "only a user's turn can hold attachments or results";
}

std::string flaw_in_results(std::span<const tool_call> calls,
                            std::span<const tool_result> results) {
    for (const auto& result : results) {
        if (std::ranges::count(calls, result.call_id, &tool_call::id) == 0) {
            return text::concat("the turn before has no call '", result.call_id, "'");
        }
    }
    for (const auto& call : calls) {
        if (std::ranges::count(results, call.id, &tool_result::call_id) != 1) {
            return text::concat("the call '", call.id, "' of ", call.name,
                                " needs one result, in the very next turn");
        }
    }
    return {};
}

} // namespace

bool is_empty_turn(const chat_message& turn) {
    return text::trim(turn.text).empty() && turn.attachments.empty() && turn.calls.empty() &&
           turn.results.empty();
}

std::optional<std::string> flaw_in_turns(std::span<const chat_message> turns, bool goes_on) {
    std::span<const tool_call> open;
    for (std::size_t i = 0; i < turns.size(); ++i) {
        std::string flaw(flaw_in_turn(turns[i]));
        flaw = flaw.empty() ? flaw_in_results(open, turns[i].results) : flaw;
        if (!flaw.empty()) {
            return text::concat("messages[", std::to_string(i), "]: ", flaw);
        }
        open = turns[i].calls;
    }
    if (!open.empty()) {
        return "messages: " + flaw_in_results(open, {});
    }
    if (!goes_on && (turns.empty() || turns.back().from != chat_role::user)) {
        return "the prompt is empty";
    }
    return std::nullopt;
}

std::string place_feedback(model_request& request, std::string feedback, const failure* to_fix) {
    request.correction.clear();
    if (auto words = to_fix != nullptr ? ask_for_failed_fields(request, *to_fix) : std::nullopt) {
        const std::string kept = request.field_retry ? kept_fields(*request.field_retry) : "";
        if (request.feedback_as == feedback_style::appended || kept.empty()) {
            return std::move(*words);
        }
        request.correction.emplace_back(chat_role::model, kept);
        request.correction.emplace_back(chat_role::user, std::string(text::trim(*words)));
        return {};
    }
    if (feedback.empty()) {
        return {};
    }
    if (to_fix != nullptr && !request.tools.empty()) {
        request.correction = turns_for_invalid_calls(*to_fix);
    }
    if (!request.correction.empty()) {
        // The turns that led to signed reasoning start with the prompt as it was sent then.
        if (request.correction.front().from == chat_role::user) {
            request.prompt = std::move(request.correction.front().text);
            request.correction.erase(request.correction.begin());
        }
        return {};
    }
    const auto answer =
        to_fix != nullptr && to_fix->output() ? std::string_view(*to_fix->output()) : "";
    const bool has_a_turn =
        !text::trim(answer).empty() && (request.tools.empty() || !is_text_with_calls(answer));
    if (request.feedback_as == feedback_style::appended || !has_a_turn ||
        text::trim(feedback).empty()) {
        return feedback;
    }
    // That wording quotes the answer, which the model has just seen.
    if (feedback == feedback::failed_validation(*to_fix)) {
        feedback = feedback::previous_attempt_failed(*to_fix);
    }
    request.correction.emplace_back(chat_role::model,
                                    text::clip(answer, feedback::max_response_size));
    request.correction.emplace_back(chat_role::user, std::string(text::trim(feedback)));
    return {};
}

} // namespace reprise::detail
