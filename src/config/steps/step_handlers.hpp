// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"
#include "config/retry/policy_fields.hpp"

/// The steps that stand within a step. Each runs once when its turn comes.
namespace reprise::config {

/// It runs within its own timeout, or else that of `parent`.
step_action read_fallback(const translated_block& block, const node& parent,
                          const std::string& step_name, build_context& build);

/// Whether there is such a key, and it is not `false`.
bool is_repair(const node* given);

/// `given` is a command, a step or a list of them. Unless `as_written`, a prompt that names nothing
/// of the failure has it appended. `defaults` may be null.
step_action read_repair(const node& given, bool as_written, const std::string& step_name,
                        const node* defaults, build_context& build);

/// The check of the work in a `validate` block, if it has one. The scope must hold the step.
std::optional<step> read_work_check(const node& block, const std::string& step_name,
                                    const node* defaults, build_context& build);

} // namespace reprise::config
