// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/tools.hpp>

#include "text/ascii.hpp"
#include "text/require.hpp"
#include "text/utf8.hpp"
#include "trace/emit.hpp"

namespace reprise {
namespace {

asio::awaitable<tool_result> run_call(const toolbox& tools, const tool_call& call) {
    const auto* run = tools.find(call.name);
    detail::require(run != nullptr, text::concat("the conversation has a call of '", call.name,
                                                 "', which is not in the toolbox"));
    tool_result result{call.id, {}, false};
    try {
        result.content = co_await (*run)(call.arguments);
    } catch (...) {
        const failure error = to_failure(std::current_exception());
        if (treatment_of(error.kind) != treatment::mend || error.permanent ||
            error.scope == failure_scope::machine) {
            throw;
        }
        result.content = text::clip(error.message, feedback::max_reason_size);
        result.is_error = true;
    }
    co_return result;
}

/// Runs those calls of the model's last turn that have no result yet.
asio::awaitable<void> run_open_calls(std::vector<chat_message>& turns, const toolbox& tools,
                                     const trace_scope& trace) {
    const bool has_begun = turns.size() > 1 && !turns.back().results.empty();
    if (turns.empty() || (!has_begun && turns.back().calls.empty())) {
        co_return;
    }
    const std::size_t calling = turns.size() - (has_begun ? 2 : 1);
    const std::vector<tool_call> calls = turns[calling].calls;
    for (const auto& call : calls) {
        if (std::ranges::count(turns.back().results, call.id, &tool_result::call_id) > 0) {
            continue;
        }
        tool_result result = co_await run_call(tools, call);
        detail::emit(trace, "tool_end", [&](json::object& data) {
            data["tool"] = call.name;
            data["success"] = !result.is_error;
        });
        turns.resize(calling + 2);
        turns.back().results.push_back(std::move(result));
    }
}

/// One turn of the model, whose value is null if it calls tools.
asio::awaitable<answer<json::value>> take_turn(const model& asked, const model_request& request,
                                               const tool_loop_options& options) {
    const auto judge = [&](const model_request& sent, const model_reply& reply,
                           valid_output&) -> outcome<json::value> {
        auto verdict =
            reply.calls.empty() ? detail::judge_reply(sent, reply, options.rules) : valid_output();
        return verdict ? outcome<json::value>(std::move(verdict->value)) : verdict.error();
    };
    auto asking = detail::ask_until<json::value>(asked, detail::with_schema(request, options.rules),
                                                 judge, options.policy, options.trace);
    co_return co_await std::move(asking);
}

[[noreturn]] void throw_turn_limit(const tool_loop_result& so_far) {
    failure error(failure_kind::exception,
                  text::concat("the model has not answered in max_turns, which is ",
                               std::to_string(so_far.turns)));
    error.set_error_type("TurnLimitError");
    error.set_usage(so_far.usage);
    throw failure_error(std::move(error).as_permanent());
}

} // namespace

toolbox& toolbox::add(tool declared, function run) {
    detail::require(run != nullptr, "the function of a tool may not be empty");
    detail::require(find(declared.name()) == nullptr,
                    text::concat("two tools are named '", declared.name(), "'"));
    tools_.push_back(std::move(declared));
    functions_.push_back(std::move(run));
    return *this;
}

const toolbox::function* toolbox::find(std::string_view name) const noexcept {
    const auto found = std::ranges::find(tools_, name, &tool::name);
    return found == tools_.end() ? nullptr
                                 : &functions_[static_cast<std::size_t>(found - tools_.begin())];
}

tool_loop_options::tool_loop_options(retry_policy its_policy) : policy(std::move(its_policy)) {}

asio::awaitable<tool_loop_result> run_tools(model asked, model_request& conversation, toolbox tools,
                                            tool_loop_options options) {
    detail::require(options.max_turns >= 1, "max_turns must be at least 1");
    for (const auto& declared : conversation.tools) {
        detail::require(tools.find(declared.name()) != nullptr,
                        text::concat("the tool '", declared.name(), "' is not in the toolbox"));
    }
    conversation.tools = tools.tools();
    tool_loop_result result;
    while (result.turns < options.max_turns) {
        co_await run_open_calls(conversation.messages, tools, options.trace);
        auto turn = co_await take_turn(asked, conversation, options);
        if (!turn.success()) {
            throw refine_exhausted_error(*turn.exhaustion_error());
        }
        ++result.turns;
        result.usage += turn.usage();
        conversation.append(turn.reply());
        if (turn.reply().calls.empty()) {
            result.text = turn.reply().text;
            result.value = std::move(turn).value();
            co_return result;
        }
        conversation.tool_choice = tool_use::automatic;
        conversation.required_tool.clear();
    }
    throw_turn_limit(result);
}

} // namespace reprise
