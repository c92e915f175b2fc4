// SPDX-License-Identifier: BSL-1.0

#include "agents/limits/time_zones.hpp"

#include "agents/limits/phrases.hpp"

#include <array>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <stdexcept>

namespace reprise::detail {
namespace {

/// The names in the zone database, by their lower-case spelling.
std::map<std::string, std::string> list_installed_zones() {
    const char* configured = std::getenv("TZDIR");
    const std::filesystem::path root =
        configured != nullptr && *configured != '\0' ? configured : "/usr/share/zoneinfo";
    std::map<std::string, std::string> names;
    std::error_code error;
    for (std::filesystem::recursive_directory_iterator entry(root, error), end;
         !error && entry != end; entry.increment(error)) {
        const std::string name = entry->path().lexically_relative(root).generic_string();
        std::error_code unreadable;
        if (starts_with_lower_case(name)) {
            entry.disable_recursion_pending(); // Tables, and copies of the whole database.
        } else if (entry->is_regular_file(unreadable)) {
            names.emplace(text::lower(name), name);
        }
    }
    return names;
}

/// cctz opens any name as a path and remembers it for ever, so it only gets names from the list.
std::optional<cctz::time_zone> find_named_zone(std::string_view name) {
    if (name == "UTC") {
        return cctz::utc_time_zone();
    }
    static const auto installed = list_installed_zones();
    const auto found = installed.find(text::lower(name));
    cctz::time_zone zone;
    if (found == installed.end() || !cctz::load_time_zone(found->second, &zone)) {
        return std::nullopt;
    }
    return zone;
}

std::optional<cctz::time_zone> find_abbreviated_zone(std::string_view word,
                                                     const local_moment& here) {
    // CST and IST mean several things; the reader's own meaning is the likeliest.
    if (const auto local = here.zone.lookup(here.now); word == local.abbr) {
        return cctz::fixed_time_zone(std::chrono::seconds(local.offset));
    }
    static constexpr auto minutes_east = std::to_array<std::pair<std::string_view, int>>(
        {{"Z", 0},       {"UTC", 0},    {"GMT", 0},    {"WET", 0},    {"WEST", 60},  {"BST", 60},
         {"CET", 60},    {"CEST", 120}, {"EET", 120},  {"EEST", 180}, {"SAST", 120}, {"MSK", 180},
         {"IST", 330},   {"SGT", 480},  {"HKT", 480},  {"AWST", 480}, {"JST", 540},  {"KST", 540},
         {"ACST", 570},  {"ACDT", 630}, {"AEST", 600}, {"AEDT", 660}, {"NZST", 720}, {"NZDT", 780},
         {"BRT", -180},  {"AST", -240}, {"ADT", -180}, {"EST", -300}, {"EDT", -240}, {"CST", -360},
         {"CDT", -300},  {"MST", -420}, {"MDT", -360}, {"PST", -480}, {"PDT", -420}, {"AKST", -540},
         {"AKDT", -480}, {"HST", -600}});
    for (const auto& [abbreviation, minutes] : minutes_east) {
        if (text::equal_ignoring_case(word, abbreviation)) {
            return cctz::fixed_time_zone(std::chrono::minutes(minutes));
        }
    }
    return std::nullopt;
}

/// The IANA name for a North American region, whose offset changes with the season.
std::string_view take_region_name(std::string_view& rest) {
    static constexpr auto regions = std::to_array<std::array<std::string_view, 3>>(
        {{"pt", "pacific time", "America/Los_Angeles"},
         {"mt", "mountain time", "America/Denver"},
         {"ct", "central time", "America/Chicago"},
         {"et", "eastern time", "America/New_York"}});
    for (const auto& [letters, words, name] : regions) {
        auto ahead = rest;
        if (take_phrase(ahead, {letters, words}) &&
            (ahead.empty() || !text::is_word(ahead.front()))) {
            rest = ahead;
            return name;
        }
    }
    return {};
}

/// Reads `+2`, `-0800` or `+05:30`. Only quarter hours exist, which also bounds cctz's cache.
std::optional<cctz::time_zone> take_zone_offset(std::string_view& rest) {
    const int sign = rest.starts_with('-') ? -1 : 1;
    rest.remove_prefix(1);
    auto hours = take_digits(rest);
    std::string_view minutes = "00";
    if (hours.size() == 4) {
        minutes = hours.substr(2);
        hours.remove_suffix(2);
    } else if (rest.starts_with(':')) {
        rest.remove_prefix(1);
        minutes = take_digits(rest);
    }
    const double total =
        (text::parse_number(hours).value_or(24) * 60) + text::parse_number(minutes).value_or(0);
    if (total > 14 * 60 || !text::is_one_of(minutes, {"00", "15", "30", "45"})) {
        return std::nullopt;
    }
    return cctz::fixed_time_zone(std::chrono::minutes(sign * static_cast<int>(total)));
}

bool starts_with_zone_offset(std::string_view rest) {
    return rest.size() > 1 && (rest[0] == '+' || rest[0] == '-') && text::is_digit(rest[1]);
}

/// Whether a word that names no known zone was meant as one, rather than as the next sentence.
bool looks_like_zone(std::string_view word, bool in_parentheses) {
    if (word.empty() || starts_with_lower_case(word) || !text::is_alpha(word.front())) {
        return false;
    }
    const bool capitals = std::ranges::all_of(word, [](char c) { return c >= 'A' && c <= 'Z'; });
    return in_parentheses || text::contains(word, "/") ||
           (capitals && word.size() >= 3 && word.size() <= 4 && word.ends_with('T'));
}

} // namespace

local_moment::local_moment(wall_time its_now, const std::string& zone_name) : now(its_now) {
    const auto found = zone_name.empty() ? cctz::local_time_zone() : find_named_zone(zone_name);
    if (!found) {
        throw std::invalid_argument(text::concat("the time zone '", zone_name,
                                                 "' is not installed; use a name such as "
                                                 "Europe/Berlin, or none for the machine's zone"));
    }
    zone = *found;
}

std::optional<cctz::time_zone> take_time_zone(std::string_view& rest, const local_moment& here) {
    auto ahead = rest;
    skip_characters(ahead, " ");
    const bool beside = starts_with_zone_offset(ahead);
    skip_characters(ahead, " \n");
    const bool in_parentheses = ahead.starts_with('(');
    skip_characters(ahead, "( \n");
    if (beside || take_phrase(ahead, {"utc", "gmt"})) {
        rest = ahead;
        return starts_with_zone_offset(rest) ? take_zone_offset(rest) : cctz::utc_time_zone();
    }
    if (const auto region = take_region_name(ahead); !region.empty()) {
        rest = ahead;
        return find_named_zone(region);
    }
    const std::string_view word(ahead.begin(), std::ranges::find_if_not(ahead, [](char c) {
                                    return text::is_word(c) || c == '/' || c == '-' || c == '+';
                                }));
    auto zone = find_abbreviated_zone(word, here);
    if (!zone && (in_parentheses || text::contains(word, "/"))) {
        zone = find_named_zone(word);
    }
    if (zone) {
        rest = ahead.substr(word.size());
        return zone;
    }
    const bool unknown = looks_like_zone(word, in_parentheses) && !take_phrase(ahead, {"local"});
    return unknown ? std::nullopt : std::optional(here.zone);
}

} // namespace reprise::detail
