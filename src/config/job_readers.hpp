// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"

namespace reprise::config {

/// The keys of `error_policy`, which may also stand at the top of a workflow.
const words& error_policy_keys();

/// The keys at the top of a workflow.
words workflow_keys();

error_policy read_error_policy(const build_context& build);

/// A list of commands, or a map-reduce.
job_definition read_workflow(build_context& build);

job_definition read_task_graph(build_context& build);

} // namespace reprise::config
