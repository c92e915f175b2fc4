// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/output_rules.hpp>

#include "config/build_context.hpp"

namespace reprise::config {

/// A step of a file, with what all kinds share read already.
struct step_draft {
    const node& body;     ///< What stands under the kind's key.
    const node& settings; ///< The whole step, over the defaults.
    std::string name;
    output_rules validate;
    retry_policy policy;
    bool as_batch = false;
};

struct step_kind {
    std::string_view key;
    words own_keys; ///< Those that may stand beside it.
    step (*read)(const step_draft&, build_context&);
};

const words& agent_keys();
const words& phase_keys();

/// Checks the step's own keys, and returns the kind that one of them names.
const step_kind& kind_of(const node& given, const words& settings);

/// The text, or the step's `claude` prompt, with `${NAME}` for each `$NAME` of `env`.
std::string with_braced_names(const std::string& given, const build_context& build);

/// The step over its `defaults`, with its `prompt_file` read and the names in its `claude` prompt
/// braced.
node settings_of_step(const node& given, const node* defaults, const build_context& build);

bool requires_commit(const node& settings);

/// Has the kind's reader make the step, and gives what its factory refuses a place in the file.
step make_step(const step_kind& kind, const node& settings, const std::string& name,
               const retry_policy& policy, bool as_batch, build_context& build);

/// Each has one row in the table of step_kinds.cpp.
step read_llm_step(const step_draft& draft, build_context& build);
step read_write_file_step(const step_draft& draft, build_context& build);
step read_agent_step(const step_draft& draft, build_context& build);
step read_agent_phase(const step_draft& draft, build_context& build);
step read_claude_step(const step_draft& draft, build_context& build);

} // namespace reprise::config
