// SPDX-License-Identifier: BSL-1.0

#include "agents/limits/phrases.hpp"

#include "process/terminal_codes.hpp"

namespace reprise::detail {
namespace {

/// The length of the blank that starts `rest`: white space, a no-break space, or part of a frame.
std::size_t blank_length(std::string_view rest) {
    if (static_cast<unsigned char>(rest.front()) < 0x80) {
        return text::is_space(rest.front()) ? 1 : 0;
    }
    if (rest.starts_with("\xC2\xA0")) {
        return 2;
    }
    const bool frame = rest.starts_with("\xE2\x94") || rest.starts_with("\xE2\x95");
    return (frame && rest.size() >= 3) || rest.starts_with("\xE2\x80\xAF") ? 3 : 0;
}

void skip_word_gap(std::string_view& rest) {
    const auto is_gap = [](char c) { return c == ' ' || c == '\n' || c == '_' || c == '-'; };
    for (int count = 0; count < 3 && !rest.empty() && is_gap(rest.front()); ++count) {
        rest.remove_prefix(1);
    }
}

bool take_one_phrase(std::string_view& text, std::string_view phrase) {
    std::string_view rest = text;
    for (const char wanted : phrase) {
        if (wanted == ' ') {
            skip_word_gap(rest);
            continue;
        }
        rest.remove_prefix(rest.starts_with('\n') ? 1 : 0);
        if (rest.empty() || text::lower(rest.front()) != wanted) {
            return false;
        }
        rest.remove_prefix(1);
    }
    if (text::is_alpha(phrase.back()) && starts_with_lower_case(rest)) {
        return false;
    }
    text = rest;
    return true;
}

} // namespace

std::string flatten_output(std::string_view output) {
    const std::string plain = strip_terminal_codes(output);
    std::string flat;
    flat.reserve(plain.size());
    bool spaced = false;
    bool broken = false;
    for (std::string_view rest = plain; !rest.empty();) {
        const char c = rest.front();
        const std::size_t blank = blank_length(rest);
        rest.remove_prefix(std::max<std::size_t>(blank, 1));
        if (blank > 0) {
            (c == '\n' || c == '\r' ? broken : spaced) = true;
            continue;
        }
        if (spaced && !flat.empty()) {
            flat += ' ';
        }
        if (broken && !flat.empty()) {
            flat += '\n';
        }
        spaced = broken = false;
        flat += c;
    }
    return flat;
}

bool take_phrase(std::string_view& rest, phrase_list phrases) {
    std::string_view ahead = rest;
    skip_word_gap(ahead);
    const char initial = ahead.empty() ? '\0' : text::lower(ahead.front());
    for (const auto phrase : phrases) {
        if (phrase.front() == initial && take_one_phrase(ahead, phrase)) {
            rest = ahead;
            return true;
        }
    }
    return false;
}

bool has_phrase(std::string_view passage, phrase_list phrases) {
    for (std::size_t at = 0; at < passage.size(); ++at) {
        auto rest = passage.substr(at);
        if (starts_word(passage, at) && take_phrase(rest, phrases)) {
            return true;
        }
    }
    return false;
}

void skip_characters(std::string_view& rest, std::string_view characters) {
    const auto start = rest.substr(0, 8);
    rest.remove_prefix(std::min(start.find_first_not_of(characters), start.size()));
}

std::string_view take_digits(std::string_view& rest) {
    const std::string_view digits(rest.begin(), std::ranges::find_if_not(rest, text::is_digit));
    rest.remove_prefix(digits.size());
    return digits;
}

} // namespace reprise::detail
