// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// For `job_definition::workspace`: each item works in a git worktree and on a branch of its own,
/// made from `HEAD` of the scope's directory. An item whose steps pass is merged there, and one
/// that becomes a dead letter keeps both, as one does that leaves its work uncommitted. Whatever
/// else is not merged is kept under a ref; see `item_result::kept`. Agents do no git recovery. It
/// needs git 2.38.
std::shared_ptr<item_workspace> item_worktrees(const step_scope& scope);

/// An action that runs `action`, and fails if `HEAD` is then where it was before the step began.
step_action requiring_commit(const step_scope& scope, step_action action);

} // namespace reprise
