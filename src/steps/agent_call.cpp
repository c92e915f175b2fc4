// SPDX-License-Identifier: BSL-1.0

#include "steps/agent_call.hpp"

#include <reprise/agents/usage_limit.hpp>

#include "agents/agent_protocol.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/require.hpp"
#include "text/time_text.hpp"
#include "trace/emit.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise::detail {
namespace {

constexpr std::string_view prompt_placeholder = "${prompt}";

asio::awaitable<void> run_into(const step_runtime& runtime, process_options options,
                               const step_context& context, outcome<process_result>& ran) {
    ran = co_await runtime.run(std::move(options), &context, false);
}

} // namespace

agent_call::agent_call(const agent_options& given, const step_scope& scope)
    : runtime_(access::runtime(scope)), name_(given.name), command_(given.command),
      built_in_(command_.empty()), stall_timeout_(given.stall_timeout),
      recovers_git_(given.git_recovery) {
    require(!name_.empty(), "an agent needs a name");
    require(stall_timeout_ > duration::zero(), "stall_timeout must be above zero");
    if (built_in_) {
        auto usual = built_in_agent_command(name_);
        require(usual.has_value(),
                text::concat("'", name_, "' is not a built-in agent, so it needs a command"));
        command_ = std::move(*usual);
    }
    std::ranges::copy(given.arguments, std::back_inserter(command_));
}

asio::awaitable<void> agent_call::run_with_recovery(asio::awaitable<void> work,
                                                    step_context& context) const {
    constexpr std::string_view slot = "made";
    co_await runtime_->clear_the_way(context); // Before git looks at the tree.
    recovered_attempt recovery{git_recovery(runtime_->surroundings.directory, context.job_id(),
                                            runtime_->files_written(context),
                                            context.current.trace()),
                               context.current.number > 1};
    const json::value made_before = context.scratch(slot);
    for (const text::json_view path : text::json_view(made_before).elements()) {
        recovery.made.emplace(path.string());
    }
    if (recovery.is_retry) {
        recovery.solitude = co_await task_of(context).try_work_alone();
    }
    std::exception_ptr thrown;
    try {
        co_await runtime_->tree.host(std::move(work), &recovery);
    } catch (...) {
        thrown = std::current_exception(); // As when its time is up.
    }
    if (!recovery.made.empty()) {
        context.set_scratch(slot, json::array(recovery.made.begin(), recovery.made.end()));
    }
    if (thrown) {
        std::rethrow_exception(thrown);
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
    outcome<process_result> ran;
    auto running = run_into(*runtime_, std::move(options), context, ran);
    if (recovers_git_ && context.directory().empty()) {
        co_await run_with_recovery(std::move(running), context);
    } else {
        co_await runtime_->tree.host(std::move(running), nullptr);
    }
    leave_evidence(ran, context);
    if (built_in_) {
        context.evidence.erase("shell.output"); // Its events would say less than its failure does.
    }
    co_return ran ? interpret(*ran, context) : ran.error();
}

outcome<std::string> agent_call::interpret(const process_result& ran, step_context& context) const {
    const auto& trace = context.current.trace();
    if (ran.stalled) {
        emit(trace, "stall_detected", [&](json::object& data) {
            data["agent"] = name_;
            data["duration"] = seconds_value(stall_timeout_);
        });
        return failure(failure_kind::stall,
                       text::concat(name_, " gave no output for ",
                                    text::format_duration(stall_timeout_), ", and was ended."));
    }
    auto transcript = built_in_ ? read_agent_transcript(name_, ran.output) : agent_transcript();
    context.usage += transcript.usage;
    if (transcript.error && transcript.error->permanent) {
        return std::move(*transcript.error);
    }
    // An agent of the user's own that exits with 0 has answered, whatever its answer speaks of.
    const bool failed = !ran.success() || transcript.error;
    // The end of the output is enough, and keeps the time that reading it takes short.
    if (const auto limit = failed
                               ? detect_usage_limit(ran.last_output, std::max(ran.exit_status, 1),
                                                    std::chrono::system_clock::now())
                               : std::nullopt) {
        emit(trace, "rate_limit", [&](json::object& data) {
            data["agent"] = name_;
            data["message"] = limit->message;
            if (limit->reset_in) {
                data["reset_s"] = seconds_value(*limit->reset_in);
            }
        });
        failure refused(failure_kind::rate_limit, text::concat(name_, ": ", limit->message));
        refused.set_error_type("RateLimitError");
        refused.retry_after = limit->reset_in;
        return refused;
    }
    if (!failed) {
        task_of(context).note_alteration(context.step_key(), built_in_ ? "" : alteration_of(ran));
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
        error.kind = kind_of_early_exit(ran.last_output).value_or(error.kind);
    }
    if (!transcript.error) {
        error.message = text::concat(name_, ": ", error.message);
    }
    return error;
}

} // namespace reprise::detail
