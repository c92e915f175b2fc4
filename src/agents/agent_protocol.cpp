// SPDX-License-Identifier: BSL-1.0

#include "agents/agent_protocol.hpp"

#include "agents/agent_events.hpp"
#include "agents/limits/limit_wording.hpp"
#include "agents/limits/phrases.hpp"
#include "process/command_failure.hpp"
#include "text/utf8.hpp"

#include <array>
#include <set>
#include <utility>

namespace reprise::detail {
namespace {

struct transcript_draft : agent_transcript {
    bool in_message = false; // Whether the next piece of text continues the answer.
    std::string preamble;    // The last words that a tool call followed.
    std::set<std::string> started_items;
    std::optional<failure> cut_short; // The answer did not end well, though the run may.

    /// Words that a tool call follows announce work, and are no answer. A list of things to do is
    /// only bookkeeping.
    void call_tool(std::string_view name) {
        if (!answer.empty() && !text::is_one_of(name, {"TodoWrite", "write_todos"})) {
            preamble = std::exchange(answer, {});
        }
    }
};

/// Bounded, so that sums cannot overflow.
std::int64_t reported_tokens(text::json_view count) {
    return std::clamp<std::int64_t>(count.integer(), 0, 1'000'000'000'000);
}

std::optional<failure> failure_of_stop(std::string_view reason) {
    if (text::is_one_of(reason, {"max_tokens", "model_context_window_exceeded"})) {
        return failure(failure_kind::truncated,
                       text::concat(
                           "The response was cut off (", reason,
                           "). Raise the agent's limit on tokens, or give it less to do at once."))
            .as_permanent();
    }
    if (reason == "refusal") {
        return failure(failure_kind::refusal, "the agent's model refused");
    }
    return std::nullopt;
}

/// Without a terminal nobody can be asked, so Claude Code denies the tool, and ends as if all were
/// well.
std::optional<failure> failure_of_denials(text::json_view denials) {
    std::set<std::string> tools;
    std::set<std::string> flags;
    for (const text::json_view denial : denials.elements()) {
        const std::string tool = text::printable(text::clip(denial["tool_name"].string(), 100));
        tools.insert(tool);
        flags.insert("--allowedTools " + tool);
        if (text::is_one_of(tool, {"Edit", "MultiEdit", "NotebookEdit", "Write"})) {
            flags.insert("--permission-mode acceptEdits");
        }
    }
    if (tools.empty()) {
        return std::nullopt;
    }
    return failure(failure_kind::command,
                   text::concat(
                       "claude was denied the use of ", text::join(tools, ", "),
                       ". These flags in the step's args allow that: ", text::join(flags, ", ")))
        .as_permanent();
}

void read_claude_event(text::json_view event, transcript_draft& draft) {
    const auto type = event["type"].string();
    if (type == "assistant" && !event["parent_tool_use_id"] && !event["error"]) {
        draft.cut_short = failure_of_stop(event["message"]["stop_reason"].string());
        for (const text::json_view block : event["message"]["content"].elements()) {
            if (block["type"].string() == "text") {
                draft.answer = block["text"].string();
                draft.preamble.clear();
            } else if (block["type"].string().ends_with("tool_use")) {
                draft.call_tool(block["name"].string());
            }
        }
    } else if (type == "result") {
        if (const auto structured = event["structured_output"]) {
            draft.answer = to_json_text(*structured.get());
        } else if (!event["is_error"].is_true() &&
                   !text::is_one_of(text::trim(event["result"].string()),
                                    {"", text::trim(draft.preamble)})) {
            draft.answer = event["result"].string();
        }
        if (event["stop_reason"]) {
            draft.cut_short = failure_of_stop(event["stop_reason"].string());
        }
        if (auto denied = failure_of_denials(event["permission_denials"])) {
            draft.cut_short = std::move(denied);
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
    const auto item = event["item"]["type"].string();
    if (type == "item.completed" && item == "agent_message") {
        draft.answer = event["item"]["text"].string();
    } else if (text::contains_any(item, {"execution", "file_change", "call", "search", "tool"})) {
        // A command that was left running may end after the answer.
        const auto id = event["item"]["id"].string();
        if (type == "item.started" || !draft.started_items.contains(std::string(id))) {
            draft.call_tool(item);
        }
        if (type == "item.started" && !id.empty()) {
            draft.started_items.emplace(id);
        }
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
        draft.cut_short.reset();
    } else if (type == "result") {
        // Reasoning shows in the total alone.
        const auto stats = event["stats"];
        const auto input = reported_tokens(stats["input_tokens"]);
        draft.usage = {input, std::max(reported_tokens(stats["output_tokens"]),
                                       reported_tokens(stats["total_tokens"]) - input)};
    } else if (type == "error") {
        const std::string words = text::printable(text::clip(event["message"].string(), 200));
        if (text::contains_any(text::lower(words), {"turns exceeded", "loop detected"})) {
            draft.cut_short.emplace(failure_kind::command, "gemini stopped early: " + words);
        }
    } else {
        if (type == "tool_use") {
            draft.call_tool(event["tool_name"].string());
        }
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

failure_kind kind_of_report(const reported_error& error) {
    const std::string words = flatten_output(text::concat(error.message, "\n", error.code));
    if (error.status == 402 || is_billing_error(words)) {
        return failure_kind::quota;
    }
    if (error.status == 401 || error.status == 403 || is_login_error(words)) {
        return failure_kind::auth;
    }
    if (error.status != 0 || error.code.starts_with("error_max_")) {
        const auto other = error.status == 408 ? failure_kind::timeout : failure_kind::command;
        return error.status / 100 == 5 ? failure_kind::server_error : other;
    }
    if (is_outage(words)) {
        return failure_kind::server_error;
    }
    const auto shown = kind_shown_by(text::lower(words));
    if (shown != failure_kind::command && shown != failure_kind::rate_limit) {
        return shown;
    }
    return is_lost_connection(words) ? failure_kind::network : failure_kind::command;
}

failure to_agent_failure(std::string_view name, const reported_error& error) {
    const std::string cause = flatten_output(error.message.empty() ? error.code : error.message);
    failure made(kind_of_report(error), text::concat(name, " failed", cause.empty() ? "" : ": ",
                                                     text::printable(text::clip(cause, 2000))));
    // A firewall's 403 may be about this prompt alone.
    if (error.status == 403 && made.kind == failure_kind::auth && !is_login_error(cause) &&
        !text::contains_any(text::lower(cause), {"admin", "organization", "organisation"})) {
        made.scope = failure_scope::unclear;
    }
    return made;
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
    const auto kind = kind_of_report(notice);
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
    } else {
        draft.error = std::move(draft.cut_short);
    }
    if (draft.error) {
        draft.error->set_usage(draft.usage);
    }
    return {std::move(draft.answer), std::move(draft.error), draft.usage, has_events};
}

} // namespace reprise::detail
