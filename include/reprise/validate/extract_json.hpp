// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/outcome.hpp>

#include <string_view>

namespace reprise {

/// Longer text is refused, and so is JSON nested more than 128 deep.
inline constexpr std::size_t max_extracted_text_size = std::size_t{32} << 20U;

/// Who wrote a text. A model makes mistakes that would be meant if a program wrote them.
enum class text_author : std::uint8_t { model, program };

/// Takes the one JSON value out of a model's text.
///
/// It looks past prose, code fences and reasoning, and fixes mistakes that have exactly one
/// reading: comments, trailing commas, bare keys, single quotes, Python's literals and raw line
/// breaks in strings. It never guesses: text that is cut off, that offers two different values or a
/// piece of a broken one, or that has LaTeX with single backslashes, gives a `validation` failure
/// whose message is meant for the model.
outcome<json::value> extract_json(std::string_view text);

/// The same, but a program's `\f` and `\b` are taken as written.
outcome<json::value> extract_json(std::string_view text, text_author author);

} // namespace reprise
