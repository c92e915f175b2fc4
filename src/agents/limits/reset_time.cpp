// SPDX-License-Identifier: BSL-1.0

#include "agents/limits/reset_time.hpp"

#include <reprise/agents/usage_limit.hpp>

#include "agents/limits/calendar_text.hpp"
#include "agents/limits/phrases.hpp"
#include "text/time_text.hpp"

namespace reprise {
namespace detail {
namespace {

/// Clocks differ, and a message may name the minute in which it was printed.
constexpr std::chrono::minutes reset_grace(5);

/// No way to write a time is longer. The bound keeps the search linear.
constexpr std::size_t longest_time_text = 120;

/// The days that `written` may mean, in order.
std::vector<cctz::civil_day> candidate_days(const written_day& written, cctz::civil_day today) {
    if (written.days_ahead) {
        return {today + *written.days_ahead};
    }
    std::vector<cctz::civil_day> days;
    if (written.month == 0) {
        for (auto day = today - 1; day <= today + 7; ++day) {
            if (!written.weekday || static_cast<int>(cctz::get_weekday(day)) == *written.weekday) {
                days.push_back(day);
            }
        }
        return days;
    }
    for (const int shift : {-1, 0, 1}) {
        const cctz::civil_day day(written.year ? *written.year : today.year() + shift,
                                  written.month, written.day);
        // Without a year, last week's date is stale rather than a year away.
        if (day.month() == written.month && day.day() == written.day &&
            (written.year || day - today <= 183)) {
            days.push_back(day);
        }
    }
    return days;
}

std::optional<duration> wait_until_next(const written_day& written, int second_of_day,
                                        const cctz::time_zone& zone, wall_time now) {
    for (const auto day : candidate_days(written, cctz::civil_day(cctz::convert(now, zone)))) {
        // A time that daylight saving repeats has two moments; one that it skips takes the later.
        const auto moments = zone.lookup(cctz::civil_second(day) + second_of_day);
        for (const auto moment : {moments.pre, moments.post}) {
            const auto seconds = static_cast<double>(moment.time_since_epoch().count());
            if (const auto wait = wait_until_epoch(seconds, now)) {
                return wait;
            }
        }
    }
    return std::nullopt;
}

std::optional<duration> take_calendar_wait(std::string_view& rest, const local_moment& here) {
    auto day = take_written_day(rest);
    if (day) {
        skip_characters(rest, ", \n");
        take_phrase(rest, {"at"});
        skip_characters(rest, " \n");
    }
    const auto time = take_clock_time(rest);
    if (!time && (!day || !take_digits(rest).empty())) {
        return std::nullopt;
    }
    auto zone = take_time_zone(rest, here);
    // A day after the time must be announced, or the next line's timestamp would pass for one.
    if (auto ahead = rest; !day && take_phrase(ahead, {"on", "tomorrow"})) {
        take_phrase(rest, {"on"});
        skip_characters(rest, " \n");
        day = take_written_day(rest);
        if (zone == here.zone) {
            zone = take_time_zone(rest, here);
        }
    }
    if (!zone) {
        return std::nullopt;
    }
    static constexpr written_day any_day;
    return wait_until_next(day ? *day : any_day, time.value_or(0), *zone, here.now);
}

/// Reads a duration, an epoch time in seconds or milliseconds, or a time on the calendar.
std::optional<duration> take_reset_wait(std::string_view& rest, const local_moment& here) {
    if (take_phrase(rest, {"a minute"})) {
        return std::chrono::minutes(1);
    }
    if (take_phrase(rest, {"an hour"})) {
        return std::chrono::hours(1);
    }
    auto ahead = rest;
    const auto digits = take_digits(ahead);
    if (const auto span = digits.empty() ? std::nullopt : text::take_duration(rest)) {
        return span;
    }
    if (digits.size() == 10 || digits.size() == 13) {
        rest = ahead;
        const double count = text::parse_number(digits).value_or(0);
        return wait_until_epoch(digits.size() == 13 ? count / 1000 : count, here.now);
    }
    return take_calendar_wait(rest, here);
}

/// A line may have been broken between words or inside one: the reading that gets further wins.
std::optional<duration> read_wrapped_wait(std::string_view words, const local_moment& here) {
    const auto unread = [](std::string_view rest) {
        return std::ranges::count_if(rest, text::is_word);
    };
    auto rest = words;
    const auto wait = take_reset_wait(rest, here);
    if (!text::contains(words, "\n")) {
        return wait;
    }
    std::string joined(words);
    std::erase(joined, '\n');
    std::string_view joined_rest = joined;
    const auto other = take_reset_wait(joined_rest, here);
    return other && (!wait || unread(joined_rest) < unread(rest)) ? other : wait;
}

/// The value of a header or a field whose name gives the unit.
std::optional<duration> read_bare_wait(std::string_view words, double seconds_per_unit) {
    const auto number = words.substr(0, words.find_first_not_of("0123456789."));
    words.remove_prefix(number.size());
    skip_characters(words, " ");
    const auto count = text::parse_number(number);
    if (!count || *count >= 1e9 ||
        (!words.empty() && !text::contains("\n,;)]}\"'\\", words.substr(0, 1)))) {
        return std::nullopt;
    }
    return from_seconds(*count * seconds_per_unit);
}

/// The wait that `rest` announces, if it starts with words that announce one.
std::optional<duration> read_announced_wait(std::string_view rest, const local_moment& here) {
    const bool counted =
        take_phrase(rest, {"retry after", "retry delay", "resets in seconds", "reset after"});
    if (!counted &&
        !take_phrase(rest, {"resets", "reset", "try again", "retry", "wait", "available again",
                            "regain access", "limited until", "limit reached|"})) {
        return std::nullopt;
    }
    const double seconds_per_unit = counted && take_phrase(rest, {"ms"}) ? 1e-3 : 1;
    for (int count = 0; count < 3; ++count) {
        take_phrase(rest, {"in", "at", "on", "after", "until", "for", "about", "approximately",
                           "less than", "seconds", "time", "daily"});
        skip_characters(rest, " \n:=~\"'\\");
    }
    const auto words = rest.substr(0, longest_time_text);
    const auto wait = read_wrapped_wait(words, here);
    return !wait && counted ? read_bare_wait(words, seconds_per_unit) : wait;
}

} // namespace

std::optional<duration> wait_until_epoch(double seconds, wall_time now) {
    const wall_time moment = text::from_epoch_seconds(seconds);
    return moment + reset_grace >= now ? std::optional(text::time_until(moment, now))
                                       : std::nullopt;
}

std::optional<duration> find_reset_time(std::string_view flat, const local_moment& here) {
    for (std::size_t at = 0; at < flat.size(); ++at) {
        if (!starts_word(flat, at)) {
            continue;
        }
        if (const auto wait = read_announced_wait(flat.substr(at), here)) {
            return wait;
        }
    }
    return std::nullopt;
}

} // namespace detail

std::optional<duration> parse_reset_time(std::string_view text, wall_time now,
                                         const std::string& local_zone) {
    return detail::find_reset_time(detail::flatten_output(text), {now, local_zone});
}

} // namespace reprise
