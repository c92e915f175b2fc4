// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/agent_step.hpp>

#include "config/document/node.hpp"

namespace reprise::config {

/// Refuses what is wrong with the top-level `agents`.
void check_agents(const node& document);

/// A built-in agent, or one under `agents`. `settings` is the step, for `args`, `stall_timeout` and
/// `git_recovery`; it may be null.
agent_options read_agent(const node& name, const node* settings, const node& document);

} // namespace reprise::config
