// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/validator.hpp>

namespace reprise {

/// What turns a step's text into its output, or into feedback: a workflow's `validate`.
class output_rules {
public:
    /// Any text passes, as a JSON string.
    output_rules();

    /// Sets `rules` and `command`.
    output_rules(validator its_rules, std::string its_command = {});

    /// The step decides on its `author`: a program for a command, and else a model.
    std::optional<validator> rules;

    /// A script that reads the output on standard input, and rejects it by failing. What it prints
    /// is the feedback, and may name fields as in `validator::check_function`. It may use the
    /// step's variables.
    std::string command;

    /// For `validator::quotes`: the text that is quoted, with the step's variables.
    std::string source;
};

} // namespace reprise
