// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/llm/attachment.hpp>

#include <string>
#include <vector>

namespace reprise {

/// A model's request to run a tool.
struct tool_call {
    std::string id;   ///< What its result must name. One is made up if the provider gives none.
    std::string name; ///< The tool's.

    /// An object. Until the call has been judged, it may be a string: what could not be read as
    /// one.
    json::value arguments;
};

/// The result of a `tool_call`.
struct tool_result {
    std::string call_id;   ///< The call's `id`.
    std::string content;   ///< Any text.
    bool is_error = false; ///< Whether that says why the tool did not work.
};

/// A model's turn as its provider wrote it, with reasoning, signatures and unknown fields.
struct original_turn {
    std::string source;  ///< The model and its protocol. No other gets `content`.
    json::value content; ///< Null if text and calls say it all.
};

/// Whose turn a message is.
enum class chat_role : std::uint8_t { user, model };

/// One turn of a conversation.
class chat_message {
public:
    /// Sets `from` and `text`.
    explicit chat_message(chat_role its_role = chat_role::user, std::string its_text = {});

    /// The user's turn that answers the calls of the model's last.
    explicit chat_message(std::vector<tool_result> its_results);

    chat_role from;                      ///< Results are the user's.
    std::string text;                    ///< It may be empty only if the turn holds something else.
    std::vector<attachment> attachments; ///< Of a user's turn.
    std::vector<tool_result> results;    ///< Of a user's turn: one for each call before it.
    std::vector<tool_call> calls;        ///< Of a model's turn.

    /// Its model gets this in place of `text` and `calls`, so clear it if you change those.
    original_turn original;
};

} // namespace reprise
