// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"

namespace reprise::config {

/// Looks over the variables of the step that has just been made. It refuses or warns of mistakes,
/// and notes what the step needs of the items. `kind` is the key of its body among `settings`.
void look_over_step(std::string_view kind, const node& settings, const step& made, bool is_fallback,
                    build_context& build);

} // namespace reprise::config
