// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>

#include <algorithm>
#include <stdexcept>
#include <string>
#include <string_view>

namespace reprise::detail {

/// Refuses a setting.
inline void require(bool holds, std::string_view rule) {
    if (!holds) {
        throw std::invalid_argument(std::string(rule));
    }
}

/// Refuses a negative duration, and saturates one that could overflow.
inline duration checked_duration(duration span, std::string_view name) {
    require(span >= duration::zero(), std::string(name) + " may not be negative");
    return std::min(span, longest_duration);
}

} // namespace reprise::detail
