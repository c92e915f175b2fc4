// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <chrono>
#include <optional>
#include <string_view>

namespace reprise {

/// The unit of every delay, timeout and budget.
using duration = std::chrono::nanoseconds;

/// A moment on the monotonic clock.
using time_point = std::chrono::steady_clock::time_point;

/// A moment on the calendar.
using wall_time = std::chrono::system_clock::time_point;

/// Where durations saturate: a century, which can be added to any present moment without overflow.
inline constexpr duration longest_duration = std::chrono::hours(24 * 36525);

/// Converts seconds, saturating at zero and at `longest_duration`.
constexpr duration from_seconds(double seconds) noexcept {
    using real = std::chrono::duration<double>;
    if (seconds >= real(longest_duration).count()) {
        return longest_duration;
    }
    return seconds > 0 ? std::chrono::round<duration>(real(seconds)) : duration::zero();
}

/// Reads the whole of `text`, such as `500ms` or `1h 30m`; a bare number is seconds.
std::optional<duration> parse_duration(std::string_view text);

/// Converts to seconds.
constexpr double to_seconds(duration span) noexcept {
    return std::chrono::duration<double>(span).count();
}

} // namespace reprise
