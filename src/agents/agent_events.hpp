// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/json/json_view.hpp"

#include <optional>
#include <string>
#include <string_view>

/// What the event streams of Claude Code, Codex and Gemini CLI have in common: one JSON object a
/// line, each with a `type`, and one event that ends the run.
namespace reprise::detail {

/// Removes the first line of `rest`, and returns it without its line feed.
std::string_view take_output_line(std::string_view& rest);

/// The object that is the whole of `line`, if it has a `type`; otherwise null.
json::value read_agent_event(std::string_view line);

bool is_claude_event(std::string_view type);
bool is_codex_event(std::string_view type);
bool is_gemini_event(std::string_view type);

/// A failure in an agent's own terms. Either part may be empty.
struct reported_error {
    std::string message;
    std::string code;        ///< Such as `error_max_turns`, `billing_error` or `HTTP 429`.
    std::int64_t status = 0; ///< Of HTTP, where the agent passes it on.
};

/// Follows a stream of any of the three agents to learn how it ended.
class stream_ending {
public:
    void observe(text::json_view event);

    /// Whether the terminal event came.
    bool is_complete() const { return complete_; }

    /// Why the run failed. Until it is complete, this is the last error that nothing overcame.
    const std::optional<reported_error>& error() const { return error_; }

private:
    void fail(text::json_view event);

    bool complete_ = false;
    std::optional<reported_error> error_;
};

} // namespace reprise::detail
