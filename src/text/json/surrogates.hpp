// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/json/json_reader.hpp"

/// Halves of UTF-16 surrogate pairs, which programs in JavaScript leave where they cut a string.
namespace reprise::text {

/// JSON text with each escape of a lone half replaced or marked.
std::string without_lone_surrogates(std::string_view json_text, lone_surrogate halves);

/// From `from` on, joins marked halves that are neighbours, and puts U+FFFD for the others. If more
/// text may follow, a first half at the very end stays. Returns the length of what is settled.
std::size_t join_surrogates(std::string& text, std::size_t from, bool more_may_follow);

} // namespace reprise::text
