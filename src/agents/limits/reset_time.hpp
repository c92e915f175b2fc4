// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/limits/time_zones.hpp"

namespace reprise::detail {

/// `parse_reset_time` for text that `flatten_output` has prepared.
std::optional<duration> find_reset_time(std::string_view flat, const local_moment& here);

/// The wait until a moment given in seconds since 1970: zero if it has just passed, and nothing if
/// it is so old that it says nothing about this limit.
std::optional<duration> wait_until_epoch(double seconds, wall_time now);

} // namespace reprise::detail
