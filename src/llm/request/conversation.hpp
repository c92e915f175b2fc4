// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

#include <span>

/// The rules that turns keep in every protocol, and the turns that feedback adds.
namespace reprise::detail {

/// Whether it has no words, files, calls or results.
bool is_empty_turn(const chat_message& turn);

/// What every provider would refuse in these turns, if anything. `goes_on` says that the user's
/// words or files follow them.
std::optional<std::string> flaw_in_turns(std::span<const chat_message> turns, bool goes_on);

/// Where `feedback` on `to_fix`, which may be null, belongs in turns of its own, puts it in
/// `request.correction`. Returns what is left to append to the prompt. If single fields are to
/// blame, the request is narrowed to them, with words of its own.
std::string place_feedback(model_request& request, std::string feedback, const failure* to_fix);

} // namespace reprise::detail
