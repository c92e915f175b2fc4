// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "steps/step_runtime.hpp"

namespace reprise::config {

/// One agent CLI as a step uses it: a built-in one, or one defined under `agents`.
class agent_call {
public:
    /// `settings` is the step, for `args`, `stall_timeout` and `git_recovery`; it may be null.
    agent_call(const node& name, const node* settings, const build_context& build);

    /// One attempt: gives the agent the prompt with the attempt's feedback, and returns its answer.
    /// A usage limit is a `rate_limit` failure whose hint is the time until it resets.
    asio::awaitable<outcome<std::string>> run(std::string prompt, step_context& context) const;

    const std::string& name() const noexcept { return name_; }

private:
    outcome<std::string> interpret(const process_result& ran, step_context& context) const;

    std::shared_ptr<step_runtime> runtime_;
    std::string name_;
    std::vector<std::string> command_;
    bool built_in_ = true;
    duration stall_timeout_ = std::chrono::seconds(300);
    bool recovers_git_ = false;
};

/// Refuses what is wrong with the top-level `agents`.
void check_agents(const node& document);

} // namespace reprise::config
