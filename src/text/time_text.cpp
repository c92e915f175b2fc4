// SPDX-License-Identifier: BSL-1.0

#include "text/time_text.hpp"

#include "text/ascii.hpp"
#include "text/system/platform.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <ctime>

namespace reprise::text {
namespace {

std::string_view take_while(std::string_view& text, bool (*wanted)(char)) {
    const auto length =
        static_cast<std::size_t>(std::ranges::find_if_not(text, wanted) - text.begin());
    const auto taken = text.substr(0, length);
    text.remove_prefix(length);
    return taken;
}

std::optional<double> seconds_in_unit(std::string_view word) {
    const std::string unit = lower(word);
    if (is_one_of(unit, {"ns"})) {
        return 1e-9;
    }
    if (is_one_of(unit, {"us"})) {
        return 1e-6;
    }
    if (is_one_of(unit, {"ms", "msec", "millis", "millisecond", "milliseconds"})) {
        return 1e-3;
    }
    if (is_one_of(unit, {"s", "sec", "secs", "second", "seconds"})) {
        return 1;
    }
    if (is_one_of(unit, {"m", "min", "mins", "minute", "minutes"})) {
        return 60;
    }
    if (is_one_of(unit, {"h", "hr", "hrs", "hour", "hours"})) {
        return 3600;
    }
    if (is_one_of(unit, {"d", "day", "days"})) {
        return 86400;
    }
    if (is_one_of(unit, {"w", "week", "weeks"})) {
        return 604800;
    }
    return std::nullopt;
}

/// The number of `length` digits at `at`, or -1.
int digits_at(std::string_view text, std::size_t at, std::size_t length) {
    if (at + length > text.size() || !all_digits(text.substr(at, length))) {
        return -1;
    }
    return static_cast<int>(parse_number(text.substr(at, length)).value_or(-1));
}

/// Seconds since 1970 of a date and the `hh:mm:ss` that starts `time`.
std::optional<double> civil_seconds(int year, int month, int day, std::string_view time) {
    const int hour = digits_at(time, 0, 2);
    const int minute = digits_at(time, 3, 2);
    const int second = digits_at(time, 6, 2);
    if (std::min({year, month, day, hour, minute, second}) < 0 || hour > 23 || minute > 59 ||
        second > 60) {
        return std::nullopt;
    }
    const auto date = std::chrono::year(year) / month / day;
    if (!date.ok()) {
        return std::nullopt;
    }
    const auto days = static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
    return (days * 86400) + (hour * 3600) + (minute * 60) + second;
}

} // namespace

std::optional<duration> take_duration(std::string_view& text) {
    std::optional<double> total;
    for (std::string_view rest = text;;) {
        const auto number =
            parse_number(take_while(rest, [](char c) { return is_digit(c) || c == '.'; }));
        take_while(rest, is_space);
        const auto unit = seconds_in_unit(take_while(rest, is_alpha));
        if (!number || !unit) {
            break;
        }
        total = total.value_or(0) + (*number * *unit);
        text = rest;
        take_while(rest, [](char c) { return is_space(c) || c == ','; });
        rest.remove_prefix(rest.starts_with("and ") ? 4 : 0);
    }
    return total ? std::optional(from_seconds(*total)) : std::nullopt;
}

std::string format_duration(duration span) {
    const double seconds = to_seconds(span);
    if (seconds > 0 && seconds < 1) {
        return format_number(std::round(seconds * 1e4) / 10) + "ms";
    }
    if (seconds < 60) {
        return format_number(std::round(seconds * 100) / 100) + "s";
    }
    const auto whole = std::llround(seconds);
    const std::array<std::pair<long long, const char*>, 4> parts{{{whole / 86400, "d"},
                                                                  {whole / 3600 % 24, "h"},
                                                                  {whole / 60 % 60, "m"},
                                                                  {whole % 60, "s"}}};
    std::vector<std::string> written;
    for (const auto& [count, unit] : parts) {
        if (count > 0) {
            written.push_back(std::to_string(count) + unit);
        }
    }
    return join(written, " ");
}

std::string format_timestamp(wall_time moment) {
    using namespace std::chrono;
    const auto day = floor<days>(moment);
    const year_month_day date(day);
    const hh_mm_ss time(floor<milliseconds>(moment - day));
    std::string text = "0000-00-00T00:00:00.000Z";
    const auto put = [&](std::size_t last, long long number) {
        for (; number > 0; number /= 10) {
            text[last--] = static_cast<char>('0' + (number % 10));
        }
    };
    put(3, static_cast<int>(date.year()));
    put(6, static_cast<unsigned>(date.month()));
    put(9, static_cast<unsigned>(date.day()));
    put(12, time.hours().count());
    put(15, time.minutes().count());
    put(18, time.seconds().count());
    put(22, time.subseconds().count());
    return text;
}

std::string format_local_time(wall_time moment) {
    const std::tm local = platform::local_calendar(std::chrono::system_clock::to_time_t(moment));
    std::array<char, 64> text{};
    return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%d %H:%M:%S %Z", &local)};
}

std::optional<wall_time> parse_timestamp(std::string_view text) {
    text = trim(text);
    if (text.size() < 20 || text[4] != '-' || text[7] != '-') {
        return std::nullopt;
    }
    const auto seconds = civil_seconds(digits_at(text, 0, 4), digits_at(text, 5, 2),
                                       digits_at(text, 8, 2), text.substr(11));
    text.remove_prefix(19);
    const auto fraction = take_while(text, [](char c) { return is_digit(c) || c == '.'; });
    int offset = 0;
    if (text.size() == 6 && (text[0] == '+' || text[0] == '-')) {
        const int hours = digits_at(text, 1, 2);
        const int minutes = digits_at(text, 4, 2);
        if (hours < 0 || minutes < 0) {
            return std::nullopt;
        }
        offset = ((hours * 3600) + (minutes * 60)) * (text[0] == '-' ? -1 : 1);
    } else if (!equal_ignoring_case(text, "Z")) {
        return std::nullopt;
    }
    if (!seconds || (!fraction.empty() && fraction[0] != '.')) {
        return std::nullopt;
    }
    return from_epoch_seconds(*seconds - offset) +
           std::chrono::round<wall_time::duration>(
               from_seconds(std::min(parse_number(fraction).value_or(0), 1.0)));
}

std::optional<wall_time> parse_http_date(std::string_view text) {
    auto fields = split(trim(text), ' ');
    std::erase(fields, "");
    // The two older forms: `Sunday, 06-Nov-94 08:49:37 GMT` and `Sun Nov  6 08:49:37 1994`.
    if (const auto date = split(fields.size() == 4 ? fields[1] : "", '-'); date.size() == 3) {
        fields = {fields[0], date[0], date[1], date[2], fields[2], fields[3]};
    } else if (fields.size() == 5) {
        fields = {fields[0], fields[2], fields[1], fields[4], fields[3], "GMT"};
    }
    if (fields.size() != 6 || !is_one_of(fields[5], {"GMT", "UTC", "+0000"})) {
        return std::nullopt;
    }
    const std::string_view century = fields[3] < "70" ? "20" : "19";
    const std::string year = concat(fields[3].size() == 2 ? century : "", fields[3]);
    const auto seconds = civil_seconds(
        digits_at(year, 0, 4), month_number(fields[2]),
        digits_at(fields[1], 0, std::min<std::size_t>(fields[1].size(), 2)), fields[4]);
    return seconds ? std::optional(from_epoch_seconds(*seconds)) : std::nullopt;
}

int month_number(std::string_view name) {
    constexpr std::array<std::string_view, 12> months{"jan", "feb", "mar", "apr", "may", "jun",
                                                      "jul", "aug", "sep", "oct", "nov", "dec"};
    const auto* found = std::ranges::find(months, lower(name.substr(0, 3)));
    return found == months.end() ? 0 : static_cast<int>(found - months.begin()) + 1;
}

wall_time from_epoch_seconds(double seconds) {
    constexpr double year_2200 = 7.258e9;
    const std::chrono::duration<double> since(seconds > 0 ? std::min(seconds, year_2200) : 0);
    return wall_time(std::chrono::round<std::chrono::milliseconds>(since));
}

duration time_until(wall_time then, wall_time now) {
    return std::clamp<duration>(then - now, duration::zero(), longest_duration);
}

} // namespace reprise::text

std::optional<reprise::duration> reprise::parse_duration(std::string_view text) {
    using namespace reprise::text;
    text = trim(text);
    if (const auto seconds = parse_number(text)) {
        return *seconds >= 0 ? std::optional(from_seconds(*seconds)) : std::nullopt;
    }
    const auto span = take_duration(text);
    return text.empty() ? span : std::nullopt;
}
