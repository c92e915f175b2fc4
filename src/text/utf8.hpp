// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>

namespace reprise::text {

inline constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
inline constexpr std::string_view replacement_character = "\xEF\xBF\xBD";

/// The length of the well-formed character that starts `text`, or zero.
std::size_t character_length(std::string_view text) noexcept;

/// The length of the longest well-formed start of `text`.
std::size_t valid_utf8_length(std::string_view text) noexcept;

/// The number of characters in well-formed text.
std::size_t count_characters(std::string_view text) noexcept;

/// `text` with U+FFFD for each byte that is not UTF-8.
std::string to_valid_utf8(std::string_view text);

void append_utf8(std::string& text, char32_t code_point);

/// The first `limit` bytes at most, cut between characters, with "..." where something is left out.
std::string clip(std::string_view text, std::size_t limit);

/// The same for the last bytes.
std::string clip_to_end(std::string_view text, std::size_t limit);

/// One line that cannot steer a terminal: control characters become spaces.
std::string printable(std::string_view text);

} // namespace reprise::text
