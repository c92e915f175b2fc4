// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/schema_patterns.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// Whether JSON writes the character as it is, and a grammar needs no escape for it.
bool is_bare_in_json(char c) {
    return c >= ' ' && c <= '~' && c != '"' && c != '\\';
}

/// What stands within brackets for the escape of `c`; empty if nothing can.
std::string class_for_escape(char c) {
    if (c == 'd' || c == 'w') {
        return c == 'd' ? "0-9" : "A-Za-z0-9_";
    }
    constexpr std::string_view digits = "0123456789ABCDEF";
    const auto code = static_cast<unsigned char>(c);
    return is_bare_in_json(c) && !text::is_word(c)
               ? std::string{'\\', 'x', digits[code / 16], digits[code % 16]}
               : std::string();
}

/// Moves the class whose bracket was just opened from `rest` to `out`.
bool move_class(std::string_view& rest, std::string& out) {
    if (rest.starts_with('^') || rest.starts_with(']')) {
        return false;
    }
    for (out += '['; !rest.empty() && rest[0] != ']';) {
        const bool escaped = rest[0] == '\\' && rest.size() > 1;
        const std::size_t length = escaped ? 2 : 1;
        const bool range =
            rest.size() > length + 1 && rest[length] == '-' && rest[length + 1] != ']';
        std::string piece = escaped ? class_for_escape(rest[1]) : std::string(1, rest[0]);
        if (range) {
            const char last = rest[length + 1];
            const auto spans = [&](char c) { return rest[0] <= c && c <= last; };
            piece = escaped || !is_bare_in_json(last) || spans('"') || spans('\\')
                        ? ""
                        : rest.substr(0, 3);
        } else if (rest[0] == '-') {
            piece = class_for_escape('-');
        }
        if (piece.empty() || (!escaped && (!is_bare_in_json(rest[0]) || rest[0] == '['))) {
            return false;
        }
        out += piece;
        rest.remove_prefix(range ? 3 : length);
    }
    out += ']';
    const bool closed = !rest.empty();
    rest.remove_prefix(closed ? 1 : 0);
    return closed;
}

/// The length of the quantifier that starts `rest`, or zero.
std::size_t quantifier_length(std::string_view rest) {
    if (!rest.starts_with('{')) {
        return rest.find_first_of("*+?") == 0 ? 1 : 0;
    }
    const auto end = rest.find_first_not_of("0123456789,", 1);
    return end != std::string_view::npos && rest[end] == '}' && text::is_digit(rest[1]) ? end + 1
                                                                                        : 0;
}

} // namespace

std::optional<std::string> plain_pattern(std::string_view pattern) {
    constexpr double largest_count = 256;
    for (std::size_t at = 0; at < pattern.size(); at += pattern[at] == '\\' ? 2U : 1U) {
        const auto rest = pattern.substr(at);
        bool plain = !rest.starts_with("(?") || rest.starts_with("(?:");
        if (rest[0] == '\\' && rest.size() > 1) {
            plain = !text::is_word(rest[1]) || text::contains("dDwWsStnrux", rest.substr(1, 1));
        } else if (rest[0] == '{' && quantifier_length(rest) > 0) {
            plain = std::ranges::none_of(
                text::split(rest.substr(1, quantifier_length(rest) - 2), ','),
                [&](auto count) { return text::parse_number(count) > largest_count; });
        }
        if (!plain) {
            return std::nullopt;
        }
    }
    return std::string(pattern);
}

std::optional<std::string> grammar_pattern(std::string_view pattern) {
    if (pattern.size() < 3 || !pattern.starts_with('^') || !pattern.ends_with('$') ||
        !plain_pattern(pattern)) {
        return std::nullopt;
    }
    std::string out = "^";
    int depth = 0;
    bool repeatable = false;
    for (auto rest = pattern.substr(1, pattern.size() - 2); !rest.empty();) {
        const char c = rest[0];
        const std::size_t quantifier = quantifier_length(rest);
        bool fine = is_bare_in_json(c) && !text::contains(".^$]{}", rest.substr(0, 1));
        std::string piece(rest.substr(0, std::max<std::size_t>(quantifier, 1)));
        rest.remove_prefix(rest.starts_with("(?:") ? 3 : piece.size());
        if (quantifier > 0) {
            fine = repeatable;
        } else if (c == '[') {
            piece.clear();
            fine = move_class(rest, piece);
        } else if (c == '\\' && !rest.empty()) {
            piece = text::concat("[", class_for_escape(rest[0]), "]");
            fine = piece.size() > 2;
            rest.remove_prefix(1);
        }
        depth += (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0);
        // Outside a group, each alternative has only one of the anchors.
        if (!fine || depth < 0 || (c == '|' && depth == 0)) {
            return std::nullopt;
        }
        repeatable = quantifier == 0 && c != '(' && c != '|';
        out += piece;
    }
    return depth == 0 ? std::optional(out + '$') : std::nullopt;
}

} // namespace reprise::detail
