// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace reprise::detail {

/// The command that runs `claude`, `codex` or `gemini` without a terminal: it reads its prompt
/// from standard input, streams events, and keeps its own permission checks.
std::optional<std::vector<std::string>> built_in_agent_command(std::string_view name);

/// What an agent's event stream comes to.
struct agent_transcript {
    /// The final answer; after a failure, the last thing that the agent said.
    std::string answer;

    /// Set if the stream reports a failure or lacks its terminal event. Its kind is that of the
    /// agent's own report, but a usage limit is left to `detect_usage_limit`.
    std::optional<failure> error;

    token_usage usage;
    bool has_events = false;
};

/// Why a built-in agent failed before it printed any event, if its few words tell.
std::optional<failure_kind> kind_of_early_exit(std::string_view output);

/// Reads the events of the built-in agent `name`, and skips other lines. Output without events,
/// and that of any other agent, is the answer as it stands.
agent_transcript read_agent_transcript(std::string_view name, std::string_view standard_output);

} // namespace reprise::detail
