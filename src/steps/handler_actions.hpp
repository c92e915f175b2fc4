// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/step.hpp>

/// Actions that are made of others, for repairs, fallbacks and checkers.
namespace reprise::detail {

/// Its prompt goes without the failure.
step_action untold(step_action action);

/// The output is the last that holds a checker's report, or else that of the last action.
step_action in_turn(std::vector<step_action> actions);

/// Where the item has a worktree, it fails unless `check` passes after `action`.
step_action checked_before_merge(step_action action, step_action check);

/// It gives null where `action` fails.
step_action or_nothing(step_action action);

} // namespace reprise::detail
