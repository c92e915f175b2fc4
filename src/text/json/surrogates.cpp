// SPDX-License-Identifier: BSL-1.0

#include "text/json/surrogates.hpp"

#include "text/utf8.hpp"

#include <charconv>

namespace reprise::text {
namespace {

/// A noncharacter. The half's four hexadecimal digits follow it.
constexpr std::string_view surrogate_mark = "\xEF\xB7\x91";
constexpr std::size_t surrogate_digits = 4;

/// The surrogate that follows `lead` at `at`, or zero.
unsigned surrogate_at(std::string_view text, std::size_t at, std::string_view lead) {
    const auto rest = text.substr(std::min(at, text.size()));
    unsigned unit = 0;
    if (rest.starts_with(lead) && rest.size() >= lead.size() + surrogate_digits) {
        const char* digits = rest.data() + lead.size();
        std::from_chars(digits, digits + surrogate_digits, unit, 16);
    }
    return unit >= 0xD800 && unit < 0xE000 ? unit : 0;
}

bool is_first_half(unsigned unit) {
    return unit != 0 && unit < 0xDC00;
}

bool is_surrogate_pair(unsigned first, unsigned second) {
    return is_first_half(first) && second >= 0xDC00;
}

} // namespace

std::string without_lone_surrogates(std::string_view json_text, lone_surrogate halves) {
    constexpr std::size_t escape = 2 + surrogate_digits;
    std::string repaired;
    for (std::size_t at = 0, length = 0; at < json_text.size(); at += length) {
        const unsigned unit = surrogate_at(json_text, at, "\\u");
        length = json_text[at] == '\\' ? 2 : 1;
        if (unit != 0) {
            length = is_surrogate_pair(unit, surrogate_at(json_text, at + escape, "\\u"))
                         ? 2 * escape
                         : escape;
        }
        if (length != escape) {
            repaired += json_text.substr(at, length);
        } else if (halves == lone_surrogate::marked) {
            repaired.append(surrogate_mark).append(json_text.substr(at + 2, surrogate_digits));
        } else {
            repaired += replacement_character;
        }
    }
    return repaired;
}

std::size_t join_surrogates(std::string& text, std::size_t from, bool more_may_follow) {
    constexpr std::size_t half = surrogate_mark.size() + surrogate_digits;
    const std::string rest = text.substr(std::min(text.find(surrogate_mark, from), text.size()));
    text.resize(text.size() - rest.size());
    for (std::size_t at = 0; at < rest.size();) {
        const unsigned unit = surrogate_at(rest, at, surrogate_mark);
        const unsigned next = surrogate_at(rest, at + half, surrogate_mark);
        if (unit == 0) {
            text += rest[at++];
        } else if (is_surrogate_pair(unit, next)) {
            append_utf8(text, 0x10000 + ((unit - 0xD800) << 10U) + (next - 0xDC00));
            at += 2 * half;
        } else if (more_may_follow && is_first_half(unit) && at + half == rest.size()) {
            text.append(rest, at);
            return text.size() - half;
        } else {
            text += replacement_character;
            at += half;
        }
    }
    return text.size();
}

} // namespace reprise::text
