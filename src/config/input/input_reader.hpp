// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"

namespace reprise::config {

/// Gives `job`, whose steps have been read, the items of `map`. The scope is that after setup.
void read_input(const node& map, build_context& build, job_definition& job);

} // namespace reprise::config
