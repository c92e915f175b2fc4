// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

/// Reading a model's calls of tools, judging them, and telling it what was wrong.
namespace reprise::detail {

/// An id for a call that came without one.
std::string made_up_call_id();
bool is_made_up_call_id(std::string_view id) noexcept;

/// Reads arguments that came as text, with the mistakes that any answer may have. Leaves an
/// object's strict JSON in `written`, since some servers refuse a history with anything else.
json::value settle_arguments(json::value& written);

/// A call's arguments as they can be sent back.
json::object sendable_arguments(const tool_call& call);

/// Why the calls of a reply, or their absence, fail its attempt. For invalid calls the failure's
/// output holds whole turns, so that the next attempt can follow even in another process.
std::optional<failure> judge_calls(const model_request& request, const model_reply& reply);

/// Whether it is such a failure, whose output is no answer.
bool holds_invalid_calls(const failure& error) noexcept;

/// Its turns: the reply's `led_by`, the model's, and the results that say what was wrong.
std::vector<chat_message> turns_for_invalid_calls(const failure& error);

/// What stands for the answer where nobody runs the tools: for a request that has any,
/// `{"text", "tool_calls": [{"name", "arguments"}]}`, and else the text.
std::string text_with_calls(const model_request& request, const model_reply& reply);
bool is_text_with_calls(std::string_view output);

} // namespace reprise::detail
