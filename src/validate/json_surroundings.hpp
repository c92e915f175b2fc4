// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>

/// What the text around a JSON value says about it.
namespace reprise::detail {

/// The length of the quotation that starts at `at`, if prose quotes a few words there; else zero.
std::size_t quotation_length(std::string_view text, std::size_t at);

/// Whether the value between `before` and `after` stands in quotes, among other words.
bool is_quoted(std::string_view before, std::string_view after);

/// Follows the text between the values of one stretch of prose, or of one code fence, for signs
/// that a value is only a piece of a larger, broken one.
class json_surroundings {
public:
    /// Notes the character that follows `before`. Returns whether it closes a value that was never
    /// opened, and so shows that the values before it were pieces.
    bool pass(std::string_view before, char next);

    /// Judges the value between `before` and `after`, which ends with `closer`. Closers like it
    /// that follow at once are removed from `after`.
    bool holds_piece(std::string_view before, char closer, std::string_view& after);

private:
    std::string open_; // The brackets that prose has opened.
};

} // namespace reprise::detail
