// SPDX-License-Identifier: BSL-1.0

#include "validate/json_surroundings.hpp"

#include "text/ascii.hpp"

#include <array>

namespace reprise::detail {
namespace {

/// No sign lies further from a value than this, which keeps the whole reading linear.
constexpr std::size_t sign_reach = 400;

bool is_among(char c, std::string_view characters) {
    return characters.find(c) != std::string_view::npos;
}

bool starts_with_any(std::string_view text, std::string_view characters) {
    return !text.empty() && is_among(text.front(), characters);
}

bool ends_with_any(std::string_view text, std::string_view characters) {
    return !text.empty() && is_among(text.back(), characters);
}

std::string_view near_start(std::string_view after) {
    return text::trim(after.substr(0, sign_reach));
}

std::string_view near_end(std::string_view before) {
    return text::trim(before.substr(before.size() - std::min(before.size(), sign_reach)));
}

std::string_view less_last(std::string_view before) {
    return before.substr(0, before.size() - 1);
}

bool ends_like_value(std::string_view before) {
    return ends_with_any(before, "\"'}]0123456789") || before.ends_with("true") ||
           before.ends_with("false") || before.ends_with("null");
}

/// The length of the string, number or word that starts `text`; `npos` for a string with no end.
std::size_t token_length(std::string_view text) {
    if (starts_with_any(text, "\"'")) {
        const auto end = text.find(text.front(), 1);
        return end == std::string_view::npos ? end : end + 1;
    }
    const auto* end = std::ranges::find_if_not(
        text, [](char c) { return text::is_word(c) || is_among(c, "-.$"); });
    return static_cast<std::size_t>(end - text.begin());
}

bool is_scalar(std::string_view token) {
    return starts_with_any(token, "\"'") || text::is_one_of(token, {"true", "false", "null"}) ||
           (text::parse_number(token) && !token.ends_with('.'));
}

/// Whether `after` goes on as an object or an array does after a comma, and not as a sentence.
bool goes_on_as_json(std::string_view after) {
    const std::size_t length = token_length(after);
    if (length == std::string_view::npos) {
        return after.size() < sign_reach / 2;
    }
    const auto token = after.substr(0, length);
    const auto rest = text::trim(after.substr(length));
    if (!rest.starts_with(':')) {
        const bool ends_line = rest.empty() || starts_with_any(after.substr(length), "\r\n");
        return is_scalar(token) && (ends_line || starts_with_any(rest, ",]}`"));
    }
    const auto value = text::trim(rest.substr(1));
    return starts_with_any(token, "\"'") || starts_with_any(value, "{[") || goes_on_as_json(value);
}

enum class key_sign : std::uint8_t {
    none,
    maybe, ///< A word that starts a line, such as `answer:`.
    certain,
};

key_sign key_that_ends(std::string_view before) {
    if (!before.ends_with(':')) {
        return key_sign::none;
    }
    before = less_last(before);
    before = before.substr(0, before.find_last_not_of(" \t") + 1);
    const bool quoted = ends_with_any(before, "\"'");
    std::size_t start = quoted ? less_last(before).rfind(before.back()) : before.size();
    while (!quoted && start > 0 && text::is_word(before[start - 1])) {
        --start;
    }
    if (start >= before.size()) {
        return key_sign::none;
    }
    auto lead = before.substr(0, start);
    lead = lead.substr(0, lead.find_last_not_of(" \t") + 1);
    const bool starts_line = lead.empty() || ends_with_any(lead, "\n>");
    lead = text::trim(lead);
    if (lead.ends_with(',') && ends_like_value(text::trim(less_last(lead)))) {
        return key_sign::certain;
    }
    if (quoted) {
        const bool in_json = starts_line || ends_with_any(lead, ",{") || ends_like_value(lead);
        return in_json ? key_sign::certain : key_sign::maybe;
    }
    const bool capital = before[start] != text::lower(before[start]);
    return (starts_line || lead.ends_with(',')) && !capital ? key_sign::maybe : key_sign::none;
}

struct quote_pair {
    std::string_view opening;
    std::string_view closing;
};

constexpr std::array<quote_pair, 4> quote_pairs{
    {{"\"", "\""}, {"'", "'"}, {"\xE2\x80\x9C", "\xE2\x80\x9D"}, {"\xE2\x80\x98", "\xE2\x80\x99"}}};

} // namespace

std::size_t quotation_length(std::string_view text, std::size_t at) {
    if (!is_among(text[at], "\"'`\xE2") || (at > 0 && text::is_word(text[at - 1]))) {
        return 0;
    }
    const auto rest = text.substr(at, sign_reach);
    if (rest.starts_with("`{`") || rest.starts_with("`[`")) {
        return 3;
    }
    for (const auto& [opening, closing] : quote_pairs) {
        const auto end =
            rest.starts_with(opening) ? rest.find(closing, opening.size()) : std::string_view::npos;
        if (end != std::string_view::npos && !text::contains(rest.substr(0, end), "\n")) {
            const auto after = rest.substr(end + closing.size());
            const bool ends_word = after.empty() || starts_with_any(after, " \t\r\n.,;:!?)]}*-/");
            const bool among_words = end + closing.size() < text.size();
            return ends_word && among_words ? end + closing.size() : 0;
        }
    }
    return 0;
}

bool is_quoted(std::string_view before, std::string_view after) {
    return std::ranges::any_of(quote_pairs, [&](const quote_pair& quotes) {
        return before.ends_with(quotes.opening) && after.starts_with(quotes.closing) &&
               (before != quotes.opening || after != quotes.closing);
    });
}

bool json_surroundings::pass(std::string_view before, char next) {
    if (is_among(next, "{[(")) {
        open_ += next;
    } else if (is_among(next, "}])")) {
        // An interval may open with one sort of bracket and close with the other.
        if (ends_with_any(open_, next == '}' ? "{" : "[(")) {
            open_.pop_back();
        } else if (next != ')') {
            return ends_like_value(near_end(before)) || near_end(before).ends_with(',');
        }
    }
    return false;
}

bool json_surroundings::holds_piece(std::string_view before, char closer, std::string_view& after) {
    const bool wrapped = before.ends_with('"') || before.ends_with('\'');
    const bool in_string = !wrapped && after.starts_with('"');
    const bool in_brackets = ends_with_any(open_, "{[");
    bool surplus = false;
    while (near_start(after).starts_with(closer)) {
        after.remove_prefix(after.find(closer) + 1);
        surplus = true;
        pass({}, closer);
    }
    before = near_end(before);
    const auto next = near_start(after);
    const key_sign key = key_that_ends(before);
    const bool more_follows = next.starts_with(',') && goes_on_as_json(text::trim(next.substr(1)));
    const bool closed_again = surplus || starts_with_any(next, "}]");
    const bool follows_value =
        before.ends_with(',') && ends_like_value(near_end(less_last(before)));
    const bool nested = in_brackets && surplus && !ends_with_any(before, "{[");
    return nested || in_string || more_follows || key == key_sign::certain ||
           (key == key_sign::maybe && closed_again) ||
           (follows_value && (closed_again || next.starts_with(',') ||
                              ends_with_any(near_end(less_last(before)), "}]"))) ||
           (in_brackets && (ends_with_any(before, ":,") || next.starts_with(',')));
}

} // namespace reprise::detail
