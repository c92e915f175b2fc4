// SPDX-License-Identifier: BSL-1.0

#include "validate/quotes/split_text.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <utf8proc.h>

#include <array>

namespace reprise::detail {
namespace {

enum class character_class : std::uint8_t { other, letter, glyph, mark, digit, symbol };

struct character {
    char32_t code = 0;
    std::size_t length = 1;
    character_class is = character_class::other;
};

/// Thai, Lao, Tibetan, Myanmar, Khmer, Chinese and Japanese. Korean has spaces, but joins its
/// particles to the word.
bool is_written_without_spaces(char32_t code) {
    constexpr std::array<std::pair<char32_t, char32_t>, 8> blocks{{{0x0E00, 0x109F},
                                                                   {0x1100, 0x11FF},
                                                                   {0x1780, 0x17FF},
                                                                   {0x2E80, 0x9FFF},
                                                                   {0xAC00, 0xD7FF},
                                                                   {0xF900, 0xFAFF},
                                                                   {0xFF66, 0xFF9F},
                                                                   {0x20000, 0x3FFFF}}};
    return std::ranges::any_of(
        blocks, [&](const auto& block) { return code >= block.first && code <= block.second; });
}

character_class class_of(char32_t code) {
    using enum character_class;
    const auto category = utf8proc_category(static_cast<utf8proc_int32_t>(code));
    if (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO) {
        return code >= 0x0E00 && is_written_without_spaces(code) ? glyph : letter;
    }
    if ((category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME) || code == 0xAD) {
        return mark; // With the soft hyphen, which is folded away.
    }
    if (category == UTF8PROC_CATEGORY_ND) {
        return digit;
    }
    const bool is_figure =
        category == UTF8PROC_CATEGORY_NL || category == UTF8PROC_CATEGORY_NO ||
        category == UTF8PROC_CATEGORY_SC ||
        std::u32string_view(U"#%％‰+<>≤≥±≠").find(code) != std::string_view::npos;
    return is_figure ? symbol : other;
}

character character_at(std::string_view text, std::size_t at) {
    if (at >= text.size()) {
        return {};
    }
    if (text::is_alpha(text[at])) {
        return {static_cast<char32_t>(text[at]), 1, character_class::letter};
    }
    utf8proc_int32_t code = 0;
    const auto rest = text.substr(at);
    const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(rest.data()),
                                         std::ssize(rest), &code);
    return length > 0 ? character{static_cast<char32_t>(code), static_cast<std::size_t>(length),
                                  class_of(static_cast<char32_t>(code))}
                      : character();
}

/// Passes over the characters of one class, and their marks.
std::size_t end_of_class(std::string_view text, std::size_t at, character_class wanted) {
    for (character next = character_at(text, at);
         next.is == wanted || next.is == character_class::mark; next = character_at(text, at)) {
        at += next.length;
    }
    return at;
}

/// `1,250.75` is one number, and `12.03.2024` is three.
std::size_t end_of_number(std::string_view text, std::size_t at, bool follows_part) {
    const std::size_t first_end = end_of_class(text, at, character_class::digit);
    std::size_t end = first_end;
    for (std::size_t group = 3; !follows_part && text.substr(end, 1).find_first_of(".,") == 0 &&
                                character_at(text, end + 1).is == character_class::digit;) {
        if (group != 3) {
            return first_end;
        }
        const std::size_t next = end_of_class(text, end + 1, character_class::digit);
        group = text::count_characters(text.substr(end + 1, next - end - 1));
        end = next;
    }
    // `5k` is not 5.
    const std::size_t word_end = end_of_class(text, end, character_class::letter);
    return text::is_one_of(text.substr(end, word_end - end), {"k", "K", "M", "B", "bn"}) ? word_end
                                                                                         : end;
}

/// Where a figure begins, with the minus or the point that belongs to it.
std::size_t start_of_figure(std::string_view text, std::size_t at) {
    for (const std::string_view lead : {"-.", "-", "\u2212", "."}) {
        if (text.substr(0, at).ends_with(lead)) {
            const std::size_t start = at - lead.size();
            const bool stands_alone = start == 0 || text::is_space(text[start - 1]) ||
                                      text::contains("([=:$<>", text.substr(start - 1, 1));
            return stands_alone ? start : at;
        }
    }
    return at;
}

void append_folded(std::string& folded, std::string_view unit) {
    for (std::size_t at = 0; at < unit.size();) {
        const character next = character_at(unit, at);
        at += next.length;
        if (next.code < 0x80 || next.code == 0x2212) {
            folded += next.code < 0x80 ? text::lower(static_cast<char>(next.code)) : '-';
            continue;
        }
        std::array<utf8proc_int32_t, 32> parts{};
        const auto count = utf8proc_decompose_char(
            static_cast<utf8proc_int32_t>(next.code), parts.data(), std::ssize(parts),
            // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): these are flags.
            static_cast<utf8proc_option_t>(UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT |
                                           UTF8PROC_CASEFOLD | UTF8PROC_IGNORE),
            nullptr);
        std::for_each_n(parts.begin(), std::clamp<std::ptrdiff_t>(count, 0, std::ssize(parts)),
                        [&](utf8proc_int32_t part) {
                            if (const bool is_accent = part >= 0x300 && part < 0x370; !is_accent) {
                                text::append_utf8(folded, static_cast<char32_t>(part));
                            }
                        });
    }
}

} // namespace

split_text::split_text(std::string_view its_text) : text(its_text) {
    folded.reserve(text.size());
    std::size_t number_end = std::string_view::npos; // Of the latest number.
    for (std::size_t at = 0; at < text.size();) {
        const character first = character_at(text, at);
        text_unit unit{text_unit::kind::figure, {at, at + first.length}};
        if (first.is == character_class::letter) {
            unit = {text_unit::kind::word, {at, end_of_class(text, at, first.is)}};
        } else if (first.is == character_class::glyph) {
            unit = {text_unit::kind::glyph,
                    {at, end_of_class(text, unit.bytes.end, character_class::mark)}};
        } else if (first.is == character_class::digit) {
            const bool follows_part =
                at > 0 && at - 1 == number_end && text::contains(".,", text.substr(at - 1, 1));
            unit.bytes = {start_of_figure(text, at), end_of_number(text, at, follows_part)};
            number_end = unit.bytes.end;
        } else if (first.code == '&') {
            unit.is = text_unit::kind::word;
        } else if (first.is == character_class::symbol) {
            unit.bytes.begin = start_of_figure(text, at);
        } else {
            at += first.length;
            continue;
        }
        unit.folded.begin = folded.size();
        append_folded(folded, first.code == '&' ? "and" : this->at(unit.bytes));
        unit.folded.end = folded.size();
        if (unit.folded.size() > 0) {
            units.push_back(unit);
        }
        at = unit.bytes.end;
    }
}

std::string_view split_text::folded_at(text_range run) const {
    if (run.size() == 0) {
        return {};
    }
    const std::size_t begin = units[run.begin].folded.begin;
    return std::string_view(folded).substr(begin, units[run.end - 1].folded.end - begin);
}

std::string_view split_text::gap_before(std::size_t unit) const {
    return at({unit > 0 ? units[unit - 1].bytes.end : 0,
               unit < units.size() ? units[unit].bytes.begin : text.size()});
}

bool split_text::is_joined(std::size_t unit) const {
    return unit > 0 && unit < units.size() && text::trim(gap_before(unit)).empty();
}

text_range split_text::bytes_of(text_range run) const {
    text_range bytes{units[run.begin].bytes.begin, units[run.end - 1].bytes.end};
    for (const auto& [open, close] : {std::pair('(', ')'), std::pair('[', ']')}) {
        const auto unclosed =
            std::ranges::count(at(bytes), open) - std::ranges::count(at(bytes), close);
        if (unclosed > 0 && text.substr(bytes.end).starts_with(close)) {
            ++bytes.end;
        } else if (unclosed < 0 && text.substr(0, bytes.begin).ends_with(open)) {
            --bytes.begin;
        }
    }
    return bytes;
}

text_range split_text::units_in(text_range bytes) const {
    const auto first = std::ranges::partition_point(
        units, [&](const text_unit& unit) { return unit.bytes.begin < bytes.begin; });
    const auto last = std::partition_point(
        first, units.end(), [&](const text_unit& unit) { return unit.bytes.end <= bytes.end; });
    return {static_cast<std::size_t>(first - units.begin()),
            static_cast<std::size_t>(last - units.begin())};
}

} // namespace reprise::detail
