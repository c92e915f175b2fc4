// SPDX-License-Identifier: BSL-1.0

#include "process/agent_protocol.hpp"

#include "process/agent_events.hpp"
#include "process/limit_wording.hpp"
#include "process/phrases.hpp"
#include "text/utf8.hpp"

#include <array>

namespace reprise::detail {
namespace {

struct transcript_draft : agent_transcript {
    bool in_message = false; // Whether the next piece of text continues the answer.
};

/// Bounded, so that sums cannot overflow.
std::int64_t reported_tokens(text::json_view count) {
    return std::clamp<std::int64_t>(count.integer(), 0, 1'000'000'000'000);
}

void read_claude_event(text::json_view event, transcript_draft& draft) {
    const auto type = event["type"].string();
    if (type == "assistant" && !event["parent_tool_use_id"] && !event["error"]) {
        for (const text::json_view block : event["message"]["content"].elements()) {
            if (block["type"].string() == "text") {
                draft.answer = block["text"].string();
            }
        }
    } else if (type == "result") {
        if (const auto structured = event["structured_output"]) {
            draft.answer = to_json_text(*structured.get());
        } else if (!event["is_error"].is_true() && !event["result"].string().empty()) {
            draft.answer = event["result"].string();
        }
        const auto usage = event["usage"];
        draft.usage = {reported_tokens(usage["input_tokens"]) +
                           reported_tokens(usage["cache_creation_input_tokens"]) +
                           reported_tokens(usage["cache_read_input_tokens"]),
                       reported_tokens(usage["output_tokens"])};
    }
}

void read_codex_event(text::json_view event, transcript_draft& draft) {
    const auto type = event["type"].string();
    if (type == "item.completed" && event["item"]["type"].string() == "agent_message") {
        draft.answer = event["item"]["text"].string();
    } else if (type == "turn.completed") {
        draft.usage = {reported_tokens(event["usage"]["input_tokens"]),
                       reported_tokens(event["usage"]["output_tokens"])};
    }
}

void read_gemini_event(text::json_view event, transcript_draft& draft) {
    const auto type = event["type"].string();
    if (type == "message" && event["role"].string() == "assistant") {
        if (!draft.in_message || !event["delta"].is_true()) {
            draft.answer.clear();
        }
        draft.answer += event["content"].string();
        draft.in_message = true;
    } else if (type == "result") {
        // Reasoning shows in the total alone.
        const auto stats = event["stats"];
        const auto input = reported_tokens(stats["input_tokens"]);
        draft.usage = {input, std::max(reported_tokens(stats["output_tokens"]),
                                       reported_tokens(stats["total_tokens"]) - input)};
    } else if (type != "error") {
        draft.in_message = false;
    }
}

struct built_in_agent {
    std::string_view name;
    std::string_view arguments;
    bool (*is_event)(std::string_view type);
    void (*read_event)(text::json_view event, transcript_draft& draft);
};

const built_in_agent* find_built_in_agent(std::string_view name) {
    static constexpr std::array<built_in_agent, 3> agents{{
        {"claude", "-p --output-format stream-json --verbose", is_claude_event, read_claude_event},
        {"codex", "exec --json", is_codex_event, read_codex_event},
        {"gemini", "--output-format stream-json", is_gemini_event, read_gemini_event},
    }};
    const auto* found = std::ranges::find(agents, name, &built_in_agent::name);
    return found == agents.end() ? nullptr : found;
}

failure to_agent_failure(std::string_view name, const reported_error& error) {
    const std::string words = flatten_output(text::concat(error.message, "\n", error.code));
    auto kind = failure_kind::command;
    if (error.code == "HTTP 402" || is_billing_error(words)) {
        kind = failure_kind::quota;
    } else if (error.code == "HTTP 401" || is_login_error(words)) {
        kind = failure_kind::auth;
    }
    const std::string cause = flatten_output(error.message.empty() ? error.code : error.message);
    return {kind, text::concat(name, " failed", cause.empty() ? "" : ": ",
                               text::printable(text::clip(cause, 2000)))};
}

} // namespace

std::optional<std::vector<std::string>> built_in_agent_command(std::string_view name) {
    const auto* agent = find_built_in_agent(name);
    if (agent == nullptr) {
        return std::nullopt;
    }
    std::vector<std::string> command{std::string(name)};
    for (const auto argument : text::split(agent->arguments, ' ')) {
        command.emplace_back(argument);
    }
    return command;
}

std::optional<failure_kind> kind_of_early_exit(std::string_view output) {
    // More than a few lines would be an answer, which may speak of anything.
    constexpr std::size_t max_notice_size = 1000;
    if (output.size() > max_notice_size || text::contains(output, "{\"type\"")) {
        return std::nullopt;
    }
    reported_error notice;
    notice.message = output;
    const auto kind = to_agent_failure("", notice).kind;
    return kind == failure_kind::command ? std::nullopt : std::optional(kind);
}

agent_transcript read_agent_transcript(std::string_view name, std::string_view standard_output) {
    const auto* agent = find_built_in_agent(name);
    transcript_draft draft;
    stream_ending ending;
    bool has_events = false;
    for (auto rest = standard_output; agent != nullptr && !rest.empty();) {
        const json::value event = read_agent_event(take_output_line(rest));
        if (agent->is_event(text::json_view(event)["type"].string())) {
            has_events = true;
            ending.observe(event);
            agent->read_event(event, draft);
        }
    }
    if (!has_events) {
        draft.answer = standard_output;
    } else if (ending.error()) {
        draft.error = to_agent_failure(name, *ending.error());
    } else if (!ending.is_complete()) {
        draft.error.emplace(failure_kind::command,
                            text::concat("the output of ", name, " ends before its final event"));
    }
    if (draft.error) {
        draft.error->usage = draft.usage;
    }
    return {std::move(draft.answer), std::move(draft.error), draft.usage};
}

} // namespace reprise::detail
