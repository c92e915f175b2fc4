// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"

namespace reprise::config {

/// Reads a step's `capture`, `capture_output` and `capture_format`, for the steps after it.
void read_captures(std::string_view kind, const node& settings, step& made, build_context& build);

} // namespace reprise::config
