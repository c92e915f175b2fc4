// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/ascii.hpp"

#include <initializer_list>
#include <string>
#include <string_view>

/// Finds words in what a program printed, however it was spelled, framed and wrapped.
namespace reprise::detail {

using phrase_list = std::initializer_list<std::string_view>;

/// `output` without terminal codes, frames and empty lines, and with each gap reduced to a space,
/// a line feed, or a space and a line feed. The functions below expect such text.
std::string flatten_output(std::string_view output);

/// Removes the first of the lower-case `phrases` that starts `rest`, after at most a short gap.
///
/// Case is ignored, and a line may break anywhere. A space in a phrase stands for a gap, an
/// underscore, a hyphen or nothing, so `rate limit` also finds `RateLimit` and `RATE_LIMIT`.
bool take_phrase(std::string_view& rest, phrase_list phrases);

/// Whether one of `phrases` starts at any word of `passage`.
bool has_phrase(std::string_view passage, phrase_list phrases);

/// Removes the run of `characters` that starts `rest`, or the first eight of a longer one.
void skip_characters(std::string_view& rest, std::string_view characters);

/// Removes and returns the digits that start `rest`.
std::string_view take_digits(std::string_view& rest);

constexpr bool starts_word(std::string_view passage, std::size_t at) noexcept {
    return text::is_word(passage[at]) && (at == 0 || !text::is_word(passage[at - 1]));
}

constexpr bool starts_with_lower_case(std::string_view rest) noexcept {
    return !rest.empty() && rest.front() >= 'a' && rest.front() <= 'z';
}

} // namespace reprise::detail
