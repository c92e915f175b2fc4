// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// An action for one of `step::checks`: it runs `checker`, and fails if the `completion_percentage`
/// of its report is below `threshold`. The report is in `result_file`, which may hold variables, or
/// else in the checker's output. Under `needs_report`, and a threshold below 100, a checker that
/// gives none scores 0; otherwise its success is enough. A repair whose scope `has_report` can read
/// it. Throws `std::invalid_argument` for an unknown variable.
step_action completion_check(const step_scope& scope, step_action checker,
                             std::string_view result_file = {}, double threshold = 100,
                             bool needs_report = false);

} // namespace reprise
