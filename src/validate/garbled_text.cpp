// SPDX-License-Identifier: BSL-1.0

#include "validate/garbled_text.hpp"

#include "text/ascii.hpp"
#include "text/json/json_view.hpp"

#include <algorithm>

namespace reprise::detail {
namespace {

std::string_view letters_at(std::string_view rest) {
    return {rest.begin(), std::ranges::find_if_not(rest, text::is_alpha)};
}

/// Whether the control character that starts `rest` was a backslash and a letter. A tab and a line
/// break are often real, so they count only in a word of LaTeX, or after the letter of a drive.
bool is_lost_backslash(std::string_view before, std::string_view rest) {
    const auto word = letters_at(rest.substr(1, 20));
    if (word.empty() || word[0] != text::lower(word[0])) {
        return false;
    }
    const auto next = rest.substr(1 + word.size(), 1);
    const bool is_in_formula = before.ends_with('$') || before.ends_with("\\(") || next == "$";
    if (rest[0] == '\t') {
        const bool follows_drive = text::is_one_of(before, {"C:", "D:"}) || before.ends_with(" C:");
        return follows_drive ||
               text::is_one_of(word, {"imes", "heta", "frac", "extbf", "extit", "extrm", "exttt",
                                      "herefore", "riangle", "ilde"}) ||
               (word == "ext" && next == "{") ||
               (is_in_formula && text::is_one_of(word, {"au", "an", "anh", "o", "op"}));
    }
    if (rest[0] == '\n') {
        return (text::is_one_of(word,
                                {"eq", "abla", "otin", "leq", "geq", "ewline", "ewcommand"}) &&
                next != "." && next != ":" && next != "(") ||
               (before.ends_with(' ') && next == " " && word == "e") ||
               (is_in_formula && before.find('$') != std::string_view::npos &&
                text::is_one_of(word, {"u", "e", "eg", "ot", "i"}));
    }
    return rest[0] == '\f' || rest[0] == '\b' || rest[0] == '\r';
}

bool is_unicode_escape(std::string_view rest) {
    return rest.size() >= 6 && rest.starts_with("\\u") &&
           rest.substr(2, 4).find_first_not_of("0123456789abcdefABCDEF") == std::string_view::npos;
}

/// Alone, such an escape may be what was asked for. Within a word it stands for a letter.
bool is_escaped_twice(std::string_view before, std::string_view rest) {
    return is_unicode_escape(rest) && !before.ends_with('\\') &&
           ((!before.empty() && text::is_alpha(before.back())) ||
            !letters_at(rest.substr(6, 1)).empty() || is_unicode_escape(rest.substr(6)));
}

std::string garbling_at(std::string_view before, std::string_view rest, std::string_view question) {
    if (rest[0] == '\\') {
        return is_escaped_twice(before, rest) && !text::contains(question, "\\u")
                   ? text::concat("In a JSON string, \\", rest.substr(0, 6),
                                  " is escaped twice. Write the character itself.")
                   : "";
    }
    constexpr std::string_view controls = "\b\f\n\r\t";
    if (const auto which = controls.find(rest[0]); which != std::string_view::npos) {
        const auto word = letters_at(rest.substr(1, 20));
        if (!is_lost_backslash(before, rest) ||
            text::contains(question, rest.substr(0, 1 + word.size()))) {
            return {};
        }
        const std::string meant = text::concat(std::string_view("bfnrt").substr(which, 1), word);
        return text::concat(
            "In a JSON string, \\", meant,
            " starts with a control character. Backslashes must be doubled: write \\\\", meant,
            ".");
    }
    std::string escape = to_json_text(json::string(rest.substr(0, 1)));
    escape = escape.substr(1, escape.size() - 2);
    // A terminal's colours start with ESC and a bracket.
    const bool is_meant =
        rest.starts_with("\x1B[") || text::contains_any(question, {rest.substr(0, 1), escape});
    return is_meant
               ? ""
               : text::concat("The text holds the control character ", escape,
                              ". Write each letter, with its accent, as the character itself.");
}

std::string garbling_in(std::string_view words, std::string_view question) {
    // Each of these that is meant costs a search of the question.
    constexpr int most_looks = 100;
    int looks = 0;
    for (std::size_t at = 0; at < words.size() && looks < most_looks; ++at) {
        const auto c = static_cast<unsigned char>(words[at]);
        if (c < 0x20 || c == '\\') {
            const auto before = words.substr(0, at).substr(at - std::min<std::size_t>(at, 200));
            if (std::string found = garbling_at(before, words.substr(at), question);
                !found.empty()) {
                return found;
            }
            looks += c == '\n' || c == '\t' || c == '\\' ? 0 : 1;
        }
    }
    return {};
}

} // namespace

std::string garbled_text_in(const json::value& value, std::string_view question) {
    const text::json_view view(value);
    std::string found = view.is_string() ? garbling_in(view.string(), question) : "";
    for (const auto& element : view.elements()) {
        found = found.empty() ? garbled_text_in(element, question) : found;
    }
    for (const auto& member : view.members()) {
        found = found.empty() ? garbling_in(member.key(), question) : found;
        found = found.empty() ? garbled_text_in(member.value(), question) : found;
    }
    return found;
}

} // namespace reprise::detail
