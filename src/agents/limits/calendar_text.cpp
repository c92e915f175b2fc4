// SPDX-License-Identifier: BSL-1.0

#include "agents/limits/calendar_text.hpp"

#include "agents/limits/phrases.hpp"

#include <array>

namespace reprise::detail {
namespace {

/// Removes `lead` and a number of `fewest` to `most` digits, or nothing.
std::optional<int> take_calendar_field(std::string_view& rest, std::string_view lead,
                                       std::size_t fewest, std::size_t most) {
    if (!rest.starts_with(lead)) {
        return std::nullopt;
    }
    auto ahead = rest.substr(lead.size());
    const auto digits = take_digits(ahead);
    if (digits.size() < fewest || digits.size() > most) {
        return std::nullopt;
    }
    rest = ahead;
    return static_cast<int>(text::parse_number(digits).value_or(0));
}

/// Removes one of `names`, whole or cut to three letters or more, and returns its index.
template <std::size_t Count>
std::optional<int> take_calendar_name(std::string_view& rest,
                                      const std::array<std::string_view, Count>& names) {
    const std::string_view word(rest.begin(), std::ranges::find_if_not(rest, text::is_alpha));
    for (std::size_t index = 0; word.size() >= 3 && index < Count; ++index) {
        if (text::equal_ignoring_case(word, names[index].substr(0, word.size()))) {
            rest.remove_prefix(word.size());
            skip_characters(rest, "., \n");
            return static_cast<int>(index);
        }
    }
    return std::nullopt;
}

std::optional<int> take_day_of_month(std::string_view& rest) {
    const auto day = take_calendar_field(rest, "", 1, 2);
    if (day) {
        take_phrase(rest, {"st", "nd", "rd", "th"});
        take_phrase(rest, {"of"});
        skip_characters(rest, ", \n");
    }
    return day;
}

std::optional<written_day> take_numeric_date(std::string_view& rest) {
    auto ahead = rest;
    const auto year = take_calendar_field(ahead, "", 4, 4);
    const std::string_view separator = ahead.starts_with('/') ? "/" : "-";
    const auto month = take_calendar_field(ahead, separator, 1, 2);
    const auto day = take_calendar_field(ahead, separator, 1, 2);
    if (!year || month.value_or(0) == 0 || !day) {
        return std::nullopt;
    }
    rest = ahead.substr(ahead.starts_with('T') ? 1 : 0);
    return written_day{year, *month, *day, {}, {}};
}

std::optional<written_day> take_worded_date(std::string_view& rest) {
    static constexpr std::array<std::string_view, 12> months{
        "january", "february", "march",     "april",   "may",      "june",
        "july",    "august",   "september", "october", "november", "december"};
    auto ahead = rest;
    auto day = take_day_of_month(ahead);
    const auto month = take_calendar_name(ahead, months);
    if (month && !day) {
        day = take_day_of_month(ahead);
    }
    if (!month || !day) {
        return std::nullopt;
    }
    rest = ahead;
    return written_day{take_calendar_field(rest, "", 4, 4), *month + 1, *day, {}, {}};
}

} // namespace

std::optional<written_day> take_written_day(std::string_view& rest) {
    static constexpr std::array<std::string_view, 7> weekdays{
        "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"};
    if (take_phrase(rest, {"today"})) {
        return written_day{{}, 0, 0, {}, 0};
    }
    if (take_phrase(rest, {"tomorrow"})) {
        return written_day{{}, 0, 0, {}, 1};
    }
    const auto weekday = take_calendar_name(rest, weekdays);
    if (const auto date = take_numeric_date(rest)) {
        return date;
    }
    if (const auto date = take_worded_date(rest)) {
        return date;
    }
    return weekday ? std::optional(written_day{{}, 0, 0, weekday, {}}) : std::nullopt;
}

std::optional<int> take_clock_time(std::string_view& rest) {
    if (take_phrase(rest, {"midnight"})) {
        return 0;
    }
    if (take_phrase(rest, {"noon"})) {
        return 12 * 3600;
    }
    auto ahead = rest;
    auto hour = take_calendar_field(ahead, "", 1, 2);
    if (!hour) {
        return std::nullopt;
    }
    const auto minute = take_calendar_field(ahead, ":", 2, 2);
    const auto second = take_calendar_field(ahead, ":", 2, 2);
    if (second) {
        take_calendar_field(ahead, ".", 1, 9);
    }
    const bool morning = take_phrase(ahead, {"am", "a.m."});
    if (morning || take_phrase(ahead, {"pm", "p.m."})) {
        if (*hour > 12) {
            return std::nullopt;
        }
        hour = (*hour % 12) + (morning ? 0 : 12);
    } else if (!minute) {
        return std::nullopt;
    }
    if (*hour > 23 || minute > 59 || second > 59) {
        return std::nullopt;
    }
    rest = ahead;
    return (*hour * 3600) + (minute.value_or(0) * 60) + second.value_or(0);
}

} // namespace reprise::detail
