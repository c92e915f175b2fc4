// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <optional>
#include <string_view>

namespace reprise::detail {

/// A day as people write it. At most one of the three groups is set.
struct written_day {
    std::optional<int> year;
    int month = 0; ///< From 1, or zero if there is no date.
    int day = 0;

    std::optional<int> weekday; ///< From Monday, which is zero.

    std::optional<int> days_ahead; ///< For `today` and `tomorrow`.
};

/// Removes the day that starts `rest`: `2026-08-09`, `Nov 2nd, 2026`, `Wed, 10 Jun`, `Monday` or
/// `tomorrow`. Whether the calendar has such a day is not checked.
std::optional<written_day> take_written_day(std::string_view& rest);

/// Removes the clock time that starts `rest`, such as `7pm`, `3:00 a.m.`, `23:59:30` or `noon`,
/// and returns it as seconds after midnight.
std::optional<int> take_clock_time(std::string_view& rest);

} // namespace reprise::detail
