// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/output_rules.hpp>
#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// An agent's command line, as a step uses it.
class agent_options {
public:
    /// With no command, the name must be that of a built-in agent: `claude`, `codex` or `gemini`.
    explicit agent_options(std::string its_name, std::vector<std::string> its_command = {});

    std::string name; ///< Steps whose agents have one name share its usage limits.

    /// The program and its arguments. The prompt takes the place of `${prompt}` in them, or else
    /// comes on standard input.
    std::vector<std::string> command;

    std::vector<std::string> arguments; ///< Added to the command, a built-in one too.

    /// The agent is ended after this long without output.
    duration stall_timeout = std::chrono::seconds(300);

    bool git_recovery = false; ///< Gives a retry a clean working tree, and puts things back after.
};

/// A step that gives an agent `prompt`, which may hold variables, and judges its answer.
///
/// A usage limit is a `rate_limit` failure whose `retry_after` is the time until it resets. Several
/// such steps can be the members of a phase. Throws `std::invalid_argument`, naming the step and
/// the setting, for an unknown agent and for a variable that `scope` lacks.
step agent_step(const step_scope& scope, std::string name, agent_options agent,
                std::string_view prompt, output_rules validate = {},
                retry_policy policy = retry_policy::once());

} // namespace reprise
