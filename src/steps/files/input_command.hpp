// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/input_file.hpp>
#include <reprise/steps/step_scope.hpp>

#include "workflow/task/step_keys.hpp"

/// A command as the `input` of a map. It is the last step of setup.
namespace reprise::detail {

/// Whether its first word is a program, or the shell's own.
bool begins_as_command(std::string_view line, const step_scope& scope);

/// Its output is what `script` prints; or null, with nothing run, if `is_command` then says no.
/// Throws `std::invalid_argument`.
step input_step(const step_scope& scope, std::string_view script, std::function<bool()> is_command);

item_source items_printed(std::string printed, const input_options& options);

} // namespace reprise::detail
