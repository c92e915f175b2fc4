// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/step.hpp>

namespace reprise::detail {

/// An action that reads the text of `action` as `json`, `lines`, `number` or `boolean`.
step_action read_as(std::string format, step_action action);

} // namespace reprise::detail
