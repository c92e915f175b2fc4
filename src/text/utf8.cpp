// SPDX-License-Identifier: BSL-1.0

#include "text/utf8.hpp"

#include <reprise/terminal_text.hpp>

#include "text/ascii.hpp"

namespace reprise::text {
namespace {

constexpr bool is_continuation(char c) noexcept {
    return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U;
}

char32_t code_point_of(std::string_view character) noexcept {
    const auto lead = static_cast<unsigned char>(character[0]);
    char32_t point = character.size() == 1 ? lead : lead & (0x7FU >> character.size());
    for (const char next : character.substr(1)) {
        point = (point << 6U) | (static_cast<unsigned char>(next) & 0x3FU);
    }
    return point;
}

/// Control characters, Unicode's line breaks, and the marks that reorder a line.
constexpr bool is_control(char32_t point) noexcept {
    return point < 0x20 || (point >= 0x7F && point < 0xA0) ||
           (point >= 0x2028 && point <= 0x202E) || (point >= 0x2066 && point <= 0x2069);
}

/// Valid UTF-8, with what `replacement` gives in place of each control character.
std::string replace_controls(std::string_view text, std::string (*replacement)(char32_t)) {
    const auto is_plain = [](char c) { return c >= ' ' && c <= '~'; };
    std::string made;
    made.reserve(text.size());
    for (;;) {
        const std::string_view plain(text.begin(), std::ranges::find_if_not(text, is_plain));
        made += plain;
        text.remove_prefix(plain.size());
        if (text.empty()) {
            return made;
        }
        const auto character = text.substr(0, character_length(text));
        if (character.empty()) {
            made += replacement_character;
        } else if (const char32_t point = code_point_of(character); is_control(point)) {
            made += replacement(point);
        } else {
            made += character;
        }
        text.remove_prefix(std::max<std::size_t>(character.size(), 1));
    }
}

} // namespace

std::size_t character_length(std::string_view text) noexcept {
    if (text.empty()) {
        return 0;
    }
    const auto lead = static_cast<unsigned char>(text[0]);
    if (lead < 0x80) {
        return 1;
    }
    const std::size_t length = 2U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
    if (lead < 0xC2 || lead > 0xF4 || text.size() < length ||
        !std::ranges::all_of(text.substr(1, length - 1), is_continuation)) {
        return 0;
    }
    const auto second = static_cast<unsigned char>(text[1]);
    const bool overlong = (lead == 0xE0 && second < 0xA0) || (lead == 0xF0 && second < 0x90);
    const bool unassignable = (lead == 0xED && second > 0x9F) || (lead == 0xF4 && second > 0x8F);
    return overlong || unassignable ? 0 : length;
}

std::size_t valid_utf8_length(std::string_view text) noexcept {
    std::size_t at = 0;
    while (at < text.size()) {
        const bool ascii = static_cast<unsigned char>(text[at]) < 0x80;
        const std::size_t length = ascii ? 1 : character_length(text.substr(at));
        if (length == 0) {
            break;
        }
        at += length;
    }
    return at;
}

std::size_t count_characters(std::string_view text) noexcept {
    return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, is_continuation));
}

std::string to_valid_utf8(std::string_view text) {
    std::string valid;
    for (;;) {
        const std::size_t length = valid_utf8_length(text);
        valid.append(text.substr(0, length));
        if (length == text.size()) {
            return valid;
        }
        valid.append(replacement_character);
        text.remove_prefix(length + 1);
    }
}

void append_utf8(std::string& text, char32_t code_point) {
    if (code_point < 0x80) {
        text += static_cast<char>(code_point);
        return;
    }
    unsigned trailing = 1U + (code_point >= 0x800 ? 1U : 0U) + (code_point >= 0x10000 ? 1U : 0U);
    text += static_cast<char>((0xFF80U >> trailing) | (code_point >> (6 * trailing)));
    while (trailing-- > 0) {
        text += static_cast<char>(0x80U | ((code_point >> (6 * trailing)) & 0x3FU));
    }
}

std::string clip(std::string_view text, std::size_t limit) {
    if (text.size() <= limit) {
        return std::string(text);
    }
    while (limit > 0 && is_continuation(text[limit])) {
        --limit;
    }
    return concat(text.substr(0, limit), "...");
}

std::string clip_to_end(std::string_view text, std::size_t limit) {
    if (text.size() <= limit) {
        return std::string(text);
    }
    text.remove_prefix(text.size() - limit);
    while (!text.empty() && is_continuation(text.front())) {
        text.remove_prefix(1);
    }
    return concat("...", text);
}

std::string printable(std::string_view text) {
    return replace_controls(text, [](char32_t) { return std::string(" "); });
}

} // namespace reprise::text

std::string reprise::escape_controls(std::string_view text) {
    return text::replace_controls(text, [](char32_t point) {
        if (point == '\n' || point == '\t') {
            return std::string(1, static_cast<char>(point));
        }
        const std::string digits = text::hex_digits(point);
        return std::string{'\\', 'u', digits[3], digits[2], digits[1], digits[0]};
    });
}
