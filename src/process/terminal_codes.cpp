// SPDX-License-Identifier: BSL-1.0

#include "process/terminal_codes.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// Removes the bytes from `low` to `high` that start `rest`, and then the sequence's final byte,
/// which it returns. A sequence that is cut off has none.
char take_final_byte(std::string_view& rest, char low, char high) {
    while (!rest.empty() && rest.front() >= low && rest.front() <= high) {
        rest.remove_prefix(1);
    }
    if (rest.empty() || rest.front() <= high || rest.front() > '~') {
        return '\0';
    }
    const char last = rest.front();
    rest.remove_prefix(1);
    return last;
}

/// Removes the sequence after an escape character, and returns the gap that it leaves on screen.
std::string_view take_escape_sequence(std::string_view& rest) {
    if (rest.starts_with('[')) {
        rest.remove_prefix(1);
        const char command = take_final_byte(rest, ' ', '?');
        if (command == 'C' || command == 'G') {
            return " ";
        }
        return text::contains("BEHf", {&command, 1}) ? "\n" : "";
    }
    if (!rest.empty() && text::contains("]PX^_", rest.substr(0, 1))) {
        // A title or a link. One that is never closed ends with its line, so it hides no more.
        rest.remove_prefix(std::min(rest.find_first_of("\a\x1B\n"), rest.size()));
    } else {
        take_final_byte(rest, ' ', '/');
    }
    return "";
}

} // namespace

std::string strip_terminal_codes(std::string_view output) {
    std::string plain;
    plain.reserve(output.size());
    while (!output.empty()) {
        const char c = output.front();
        output.remove_prefix(1);
        if (c == '\x1B') {
            const auto gap = take_escape_sequence(output);
            if (!plain.empty() && !text::is_space(plain.back())) {
                plain += gap;
            }
        } else if ((static_cast<unsigned char>(c) >= ' ' && c != '\x7F') || c == '\n' ||
                   c == '\r' || c == '\t') {
            plain += c;
        }
    }
    return plain;
}

} // namespace reprise::detail
