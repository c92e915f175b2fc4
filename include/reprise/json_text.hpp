// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/namespaces.hpp>
#include <reprise/duration.hpp>

#include <boost/json/value.hpp>

#include <optional>
#include <string>
#include <string_view>

namespace reprise {

/// Writes one line of JSON. Unlike `json::serialize`, it writes 0.72 as `0.72`, restores big
/// integers, and replaces bytes that are not UTF-8 with U+FFFD.
std::string to_json_text(const json::value& value);

/// The digits of an integer that does not fit 64 bits, or nothing for any other value.
///
/// Boost.JSON would round such a number, so Reprise carries it as a string that starts with the
/// noncharacter U+FDD0. The view lives as long as `value`.
std::optional<std::string_view> big_integer_digits(const json::value& value) noexcept;

/// A duration as events and reports give it: seconds, and a whole number if it is one.
inline json::value seconds_value(duration span) {
    const auto whole = std::chrono::duration_cast<std::chrono::seconds>(span);
    return whole == span ? json::value(whole.count()) : json::value(to_seconds(span));
}

} // namespace reprise
