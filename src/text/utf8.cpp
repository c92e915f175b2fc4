// SPDX-License-Identifier: BSL-1.0

#include "text/utf8.hpp"

#include "text/ascii.hpp"

namespace reprise::text {
namespace {

constexpr bool is_continuation(char c) noexcept {
    return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U;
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
    std::string line = to_valid_utf8(text);
    for (std::size_t i = 0; i < line.size(); ++i) {
        const auto byte = static_cast<unsigned char>(line[i]);
        if (byte < 0x20 || byte == 0x7F) {
            line[i] = ' ';
        } else if (byte == 0xC2 && static_cast<unsigned char>(line[i + 1]) < 0xA0) {
            line[i] = line[i + 1] = ' ';
        }
    }
    return line;
}

} // namespace reprise::text
