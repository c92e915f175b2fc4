// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/agent_step.hpp>

#include "steps/step_runtime.hpp"

namespace reprise::detail {

/// One agent CLI as a step uses it: a built-in one, or one of the user's own.
class agent_call {
public:
    /// Throws `std::invalid_argument`.
    agent_call(const agent_options& given, const step_scope& scope);

    /// One attempt: gives the agent the prompt with the attempt's feedback, and returns its answer.
    /// A usage limit is a `rate_limit` failure whose hint is the time until it resets.
    asio::awaitable<outcome<std::string>> run(std::string prompt, step_context& context) const;

    const std::string& name() const noexcept { return name_; }

private:
    asio::awaitable<void> run_with_recovery(asio::awaitable<void> work,
                                            step_context& context) const;
    outcome<std::string> interpret(const process_result& ran, step_context& context) const;

    std::shared_ptr<step_runtime> runtime_;
    std::string name_;
    std::vector<std::string> command_;
    bool built_in_;
    duration stall_timeout_;
    bool recovers_git_;
};

} // namespace reprise::detail
