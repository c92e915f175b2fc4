// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/step_scope.hpp>

namespace reprise::detail {

/// An action that runs `checker`, and fails if its report scores below `threshold`. The report is
/// in `result_file`, which may hold variables, or else in the checker's output. It is the output,
/// or the evidence. Throws `std::invalid_argument`.
step_action completion_check(const step_scope& scope, step_action checker,
                             std::string_view result_file, double threshold);

} // namespace reprise::detail
