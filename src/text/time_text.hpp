// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>

#include <optional>
#include <string>
#include <string_view>

namespace reprise::text {

/// Reads the duration that starts `text`, such as `2m59.5s` or `2 days, 3 hours`, and removes it.
/// Every number needs a unit.
std::optional<duration> take_duration(std::string_view& text);

/// For people: `250ms`, `1.5s`, `2h 5m`.
std::string format_duration(duration span);

/// RFC 3339 in UTC, to the millisecond.
std::string format_timestamp(wall_time moment);

/// The machine's local time, to the second, with the zone's abbreviation.
std::string format_local_time(wall_time moment);

std::optional<wall_time> parse_timestamp(std::string_view text);

/// `Wed, 10 Jun 2026 12:01:30 GMT`.
std::optional<wall_time> parse_http_date(std::string_view text);

/// The month, from 1, whose English name starts with the first three letters of `name`, or zero.
int month_number(std::string_view name);

/// The moment `seconds` after 1970, saturating well inside the clock's range.
wall_time from_epoch_seconds(double seconds);

/// The time from `now` until `then`: zero if that is past.
duration time_until(wall_time then, wall_time now);

} // namespace reprise::text
