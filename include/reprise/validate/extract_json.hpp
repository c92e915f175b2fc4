// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/outcome.hpp>

#include <string_view>

namespace reprise {

/// Longer text is refused, and so is JSON nested more than 128 deep.
inline constexpr std::size_t max_extracted_text_size = std::size_t{32} << 20U;

/// Who wrote a text. Some texts are mistakes from a model, but intended from a program.
enum class text_author : std::uint8_t { model, program };

/// Takes the one JSON value out of a model's text.
///
/// It looks past prose, code fences and reasoning, and fixes mistakes that have exactly one
/// reading: comments, trailing commas, bare keys, single quotes, Python's literals and raw line
/// breaks in strings. It never guesses: text that is cut off, that offers two different values or a
/// piece of a broken one, or whose escapes are garbled, as LaTeX with single backslashes is, gives
/// a `validation` failure whose message is meant for the model.
outcome<json::value> extract_json(std::string_view text);

/// The same, but a program's escapes are taken as written. So are a model's where `question`, the
/// text that it was sent, holds the same.
outcome<json::value> extract_json(std::string_view text, text_author author,
                                  std::string_view question = {});

} // namespace reprise
