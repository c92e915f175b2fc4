// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/ask.hpp>

namespace reprise {

/// A tool whose arguments are a `T`: a struct as `ask` takes one, with its `check()` and its
/// bounds.
template <class T>
tool tool_of(std::string name, std::string description) {
    const auto convertible = [](const json::value& arguments) -> std::optional<std::string> {
        static_cast<void>(detail::read_described<T>(arguments, "$"));
        return std::nullopt;
    };
    return tool(std::move(name), std::move(description), json_schema(schema_of<T>()), convertible);
}

/// Tools, each with the coroutine that runs it.
class toolbox {
public:
    /// Gets valid arguments, and yields what the model is told.
    using function = std::function<asio::awaitable<std::string>(json::value)>;

    /// Throws `std::invalid_argument` for an empty function, and for a name that it has already.
    toolbox& add(tool declared, function run);

    /// The same for `tool_of<T>`.
    template <class T>
    toolbox& add(std::string name, std::string description,
                 std::function<asio::awaitable<std::string>(T)> run) {
        const auto convert_and_run = [run](json::value arguments) -> asio::awaitable<std::string> {
            T converted = detail::read_described<T>(arguments, "$");
            co_return co_await run(std::move(converted));
        };
        return add(tool_of<T>(std::move(name), std::move(description)),
                   run ? function(convert_and_run) : nullptr);
    }

    /// In the order in which they were added.
    const std::vector<tool>& tools() const noexcept { return tools_; }

    /// The function of the tool with this name, or null.
    const function* find(std::string_view name) const noexcept;

private:
    std::vector<tool> tools_;
    std::vector<function> functions_;
};

/// How `run_tools` asks.
class tool_loop_options {
public:
    /// Sets `policy`.
    explicit tool_loop_options(retry_policy its_policy = retry_policy::for_services());

    retry_policy policy;                       ///< Of each turn.
    int max_turns = 10;                        ///< Of the model, its answer included.
    validator rules = validator::plain_text(); ///< For that answer.
    trace_scope trace;                         ///< Gets each turn as a step, and `tool_end`.
};

/// The result of `run_tools`.
struct tool_loop_result {
    std::string text;  ///< The model's answer.
    json::value value; ///< What `rules` made of it.
    token_usage usage; ///< Of all turns, and their failed attempts.
    int turns = 0;     ///< How many the model had.
};

/// Asks the model, runs the tools that it calls, one after another, and asks again until it
/// answers.
///
/// Each turn is one `execute_with_retry`. `conversation` gets the tools, and each turn and result
/// as it comes; a choice of tool holds for the first turn. However this ends, another call on the
/// same conversation continues from there, and runs no finished tool again.
///
/// - Ownership: `conversation` must outlive it. It holds the rest.
/// - Executor: the caller's.
/// - Errors: `refine_exhausted_error` for a turn that is given up, and a permanent `failure_error`
///   of the type `TurnLimitError`. What a tool throws goes to the model as its result if a policy
///   would feed it back; anything else, such as a socket's error, is thrown on.
/// - Cancellation: it is passed on to the turn or the tool.
asio::awaitable<tool_loop_result> run_tools(model asked, model_request& conversation, toolbox tools,
                                            tool_loop_options options = tool_loop_options());

} // namespace reprise
