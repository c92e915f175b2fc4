// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"

namespace reprise::config {

/// Call it once the step has been read, and before it joins the scope. `settings` are with their
/// defaults, and `kind` is the key that says what it does.
step_outline read_outline(std::string_view kind, const node& settings, const build_context& build);

/// All of a value as it is written, whatever the layout and the order of its keys. Null gives none.
std::string essence_of(const node* value);

} // namespace reprise::config
