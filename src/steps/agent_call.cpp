// SPDX-License-Identifier: BSL-1.0

#include "steps/agent_call.hpp"

#include <reprise/agents/usage_limit.hpp>

#include "agents/agent_protocol.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"
#include "trace/emit.hpp"

namespace reprise::config {
namespace {

constexpr std::string_view prompt_placeholder = "${prompt}";

std::vector<std::string> read_arguments(const node& list) {
    std::vector<std::string> arguments;
    std::ranges::transform(list.as_list(), std::back_inserter(arguments), &node::as_text);
    return arguments;
}

asio::awaitable<void> run_into(const step_runtime& runtime, process_options options,
                               const step_context& context, outcome<process_result>& ran) {
    ran = co_await runtime.run(std::move(options), &context, false);
}

} // namespace

void check_agents(const node& document) {
    const node* agents = document.find("agents");
    for (const auto& agent : agents != nullptr ? agents->as_map() : std::span<const node>()) {
        agent.allow({"command"});
        if (read_arguments(agent.at("command")).empty()) {
            agent.at("command").fail("name the program and its arguments");
        }
    }
}

agent_call::agent_call(const node& name, const node* settings, const build_context& build)
    : runtime_(build.runtime), name_(name.as_name()) {
    const node* agents = build.document->find("agents");
    if (const node* own = agents != nullptr ? agents->find(name_) : nullptr) {
        command_ = read_arguments(own->at("command"));
        built_in_ = false;
    } else if (auto usual = detail::built_in_agent_command(name_)) {
        command_ = std::move(*usual);
    } else {
        words known{"claude", "codex", "gemini"};
        if (agents != nullptr) {
            std::ranges::transform(agents->children, std::back_inserter(known),
                                   [](const node& agent) { return std::string_view(agent.key); });
        }
        name.fail(text::concat("unknown agent '", name_, "'", suggestion(name_, known)));
    }
    for (const auto& field : settings != nullptr ? settings->as_map() : std::span<const node>()) {
        if (field.key == "args") {
            std::ranges::move(read_arguments(field), std::back_inserter(command_));
        } else if (field.key == "stall_timeout") {
            stall_timeout_ = field.as_duration(false);
        } else if (field.key == "git_recovery") {
            recovers_git_ = field.as_bool();
        }
    }
}

asio::awaitable<outcome<std::string>> agent_call::run(std::string prompt,
                                                      step_context& context) const {
    prompt += context.current.feedback();
    process_options options(command_);
    bool in_arguments = false;
    for (auto& argument : options.arguments) {
        in_arguments = in_arguments || text::contains(argument, prompt_placeholder);
        argument = text::replace_all(argument, prompt_placeholder, prompt);
    }
    if (!in_arguments) {
        options.input = std::move(prompt);
    }
    options.stall_timeout = stall_timeout_;
    options.keep_end = built_in_;
    options.may_leave_processes = false;
    std::optional<detail::git_recovery> git;
    if (recovers_git_) {
        git.emplace(runtime_->directory, context.job_id(), runtime_->own_files,
                    context.current.trace());
    }
    outcome<process_result> ran;
    auto hosting = runtime_->tree.host(run_into(*runtime_, std::move(options), context, ran),
                                       std::move(git), context.current.number > 1);
    co_await std::move(hosting);
    co_return ran ? interpret(*ran, context) : ran.error();
}

outcome<std::string> agent_call::interpret(const process_result& ran, step_context& context) const {
    const auto& trace = context.current.trace();
    if (ran.stalled) {
        detail::emit(trace, "stall_detected", [&](json::object& data) {
            data["agent"] = name_;
            data["duration"] = detail::seconds_value(stall_timeout_);
        });
        return failure(failure_kind::stall,
                       text::concat(name_, " gave no output for ",
                                    text::format_duration(stall_timeout_), ", and was ended."));
    }
    auto transcript =
        built_in_ ? detail::read_agent_transcript(name_, ran.output) : detail::agent_transcript();
    context.usage += transcript.usage;
    // An agent of the user's own that exits with 0 has answered, whatever its answer speaks of.
    const bool failed = !ran.success() || transcript.error;
    // The end of the output is enough, and keeps the time that reading it takes short.
    if (const auto limit = failed
                               ? detect_usage_limit(ran.last_output, std::max(ran.exit_status, 1),
                                                    std::chrono::system_clock::now())
                               : std::nullopt) {
        detail::emit(trace, "rate_limit", [&](json::object& data) {
            data["agent"] = name_;
            data["message"] = limit->message;
            if (limit->reset_in) {
                data["reset_s"] = detail::seconds_value(*limit->reset_in);
            }
        });
        failure refused(failure_kind::rate_limit, text::concat(name_, ": ", limit->message));
        refused.type_name = "RateLimitError";
        refused.retry_after = limit->reset_in;
        return refused;
    }
    if (!failed) {
        return built_in_ ? outcome<std::string>(std::move(transcript.answer))
                         : command_output(ran, false);
    }
    failure error = transcript.error.value_or(ran.to_failure());
    if (transcript.error && !ran.success() && error.kind == failure_kind::command) {
        error.message += " " + ran.to_failure().message;
    }
    // The detector has judged that this is no limit, and it knows better.
    error.kind = error.kind == failure_kind::rate_limit ? failure_kind::command : error.kind;
    if (transcript.has_events && !transcript.error) {
        error.kind = failure_kind::command; // What its tools printed is not why it failed.
    } else if (built_in_ && !transcript.error) {
        error.kind = detail::kind_of_early_exit(ran.last_output).value_or(error.kind);
    }
    if (!error.message.starts_with(name_ + " ")) {
        error.message = text::concat(name_, ": ", error.message);
    }
    return error;
}

} // namespace reprise::config
