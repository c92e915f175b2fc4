// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"

namespace reprise::config {

/// Refuses what is wrong with `defaults` and `validators`, used or not.
void check_shared_settings(build_context& build);

/// The name of a step, or `PREFIX_N` for the Nth if it has none.
std::string step_name(const node& given, std::string_view prefix, std::size_t index);

/// Reads a list of steps, adding each to the scope and the plan. `defaults` may be null.
std::vector<step> read_steps(const node& list, std::string_view prefix, const node* defaults,
                             int item_runs, build_context& build);

} // namespace reprise::config
