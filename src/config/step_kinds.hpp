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

/// Each has one row in the table of step_reader.cpp.
step read_llm_step(const step_draft& draft, build_context& build);
step read_shell_step(const step_draft& draft, build_context& build);
step read_agent_step(const step_draft& draft, build_context& build);
step read_agent_phase(const step_draft& draft, build_context& build);
step read_claude_step(const step_draft& draft, build_context& build);

} // namespace reprise::config
