// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/output_rules.hpp>
#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// A step that runs `script` under `/bin/sh`. Its text is the standard output, less the final line
/// breaks.
///
/// The values of variables reach the script through the environment, and are never read as source.
/// Throws `std::invalid_argument`, naming the step and the setting, for a variable that `scope`
/// lacks.
step shell_step(const step_scope& scope, std::string name, std::string_view script,
                output_rules validate = {}, retry_policy policy = retry_policy::once());

} // namespace reprise
