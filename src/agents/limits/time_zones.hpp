// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>

#include <cctz/time_zone.h>

#include <optional>
#include <string>
#include <string_view>

namespace reprise::detail {

/// When and where a text is read.
struct local_moment {
    /// An empty name means the machine's zone. Throws `std::invalid_argument` for an unknown one.
    local_moment(wall_time its_now, const std::string& zone_name);

    wall_time now;
    cctz::time_zone zone;
};

/// Removes the zone that follows a clock time: a name, an abbreviation or an offset, bare or in
/// parentheses. Gives the local zone if there is none, and nothing for a zone that is unknown.
std::optional<cctz::time_zone> take_time_zone(std::string_view& rest, const local_moment& here);

} // namespace reprise::detail
