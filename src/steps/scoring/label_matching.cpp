// SPDX-License-Identifier: BSL-1.0

#include "steps/scoring/label_matching.hpp"

#include "table/field_names.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "validate/json_values.hpp"

namespace reprise {
namespace {

std::string with_plain_punctuation(std::string given) {
    for (const auto& [typed, plain] :
         {std::pair("\u00A0", " "), std::pair("\u2013", "-"), std::pair("\u2014", "-"),
          std::pair("\u2212", "-"), std::pair("\u2018", "'"), std::pair("\u2019", "'"),
          std::pair("\u201C", "\""), std::pair("\u201D", "\""), std::pair("\u3002", ".")}) {
        given = text::replace_all(given, typed, plain);
    }
    return given;
}

/// Whether the marks between two characters change the meaning, as in `1.5`, `-5` and the grade
/// `A-`. A zero is the start or the end.
bool has_meaning(char before, std::string_view marks, char after) {
    if (!text::is_digit(after)) {
        return after == '\0' && marks == "-";
    }
    const bool starts_number = marks.ends_with('-') || marks.ends_with('.');
    return text::is_digit(before) ||
           (starts_number && (before == '\0' || text::contains(marks, " ")));
}

bool is_empty_answer(const json::value& value) {
    return value.is_null() || value == json::array() ||
           (value.is_string() && text::trim(value.get_string()).empty());
}

} // namespace

std::string detail::comparable_text(std::string_view given, label_match how) {
    if (how == label_match::exact) {
        return std::string(given);
    }
    constexpr std::string_view punctuation = " \t\r\n.,;:!?'\"()[]_-/";
    const std::string plain = with_plain_punctuation(folded_name(given));
    std::string kept;
    for (std::string_view rest = text::trim(plain); !rest.empty();) {
        const auto marks = rest.substr(0, rest.find_first_not_of(punctuation));
        rest.remove_prefix(marks.size());
        if (!marks.empty() &&
            has_meaning(kept.empty() ? '\0' : kept.back(), marks, rest.empty() ? '\0' : rest[0])) {
            kept += text::replace_all(marks, " ", "") + ' ';
        }
        const auto word = rest.substr(0, rest.find_first_of(punctuation));
        kept += word;
        rest.remove_prefix(word.size());
    }
    return kept.empty() ? std::string(text::trim(plain)) : kept;
}

bool matches_label(const json::value& answer, const json::value& label, label_match how) {
    if (is_empty_answer(answer) && is_empty_answer(label)) {
        return true;
    }
    if (answer.is_string() != label.is_string()) {
        // One is a cell's text, or a command's, and stands for a value of the other's type.
        const std::string_view written = (label.is_string() ? label : answer).get_string();
        const auto read =
            text::read_json(answer.is_bool() || label.is_bool() ? text::lower(written)
                                                                : std::string(written))
                .value;
        if (!read || read->is_string()) {
            return false;
        }
        return label.is_string() ? matches_label(answer, *read, how)
                                 : matches_label(*read, label, how);
    }
    if (answer.is_string()) {
        return detail::comparable_text(text::to_plain_text(answer), how) ==
               detail::comparable_text(text::to_plain_text(label), how);
    }
    if (answer.is_array() && label.is_array()) {
        return std::ranges::equal(
            answer.get_array(), label.get_array(),
            [&](const auto& one, const auto& other) { return matches_label(one, other, how); });
    }
    if (answer.is_object() && label.is_object()) {
        const auto is_answered = [&](const auto& member) {
            return matches_label(text::json_view(answer)[member.key()].copy(), member.value(), how);
        };
        const auto is_expected = [&](const auto& member) {
            return label.get_object().contains(member.key()) || is_empty_answer(member.value());
        };
        return std::ranges::all_of(label.get_object(), is_answered) &&
               std::ranges::all_of(answer.get_object(), is_expected);
    }
    return detail::canonical_text(answer) == detail::canonical_text(label);
}

} // namespace reprise
