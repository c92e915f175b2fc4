// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <cstdint>
#include <string_view>
#include <vector>

namespace reprise::detail {

/// The part of JSON Schema that a provider's structured output takes.
struct schema_limits {
    enum class recursion : std::uint8_t { none, through_optional, any };

    /// Rules on a value that are kept, beyond `type` and `enum`.
    std::vector<std::string_view> keywords;
    std::vector<std::string_view> formats;
    recursion recurs = recursion::none;
    bool closed_objects = false; ///< Objects need `additionalProperties: false`; the root is one.
    bool all_required = false;
    bool enums_of_words_and_numbers = false; ///< And of nothing else.

    /// The server only compiles it to a grammar, which the model cannot read. It takes values of
    /// any type, but only some patterns, and bounds only on integers.
    bool is_grammar = false;

    std::int64_t most_min_items = INT64_MAX;
    std::int64_t most_repeats = INT64_MAX; ///< In a length or a count of items.

    // Over the whole schema.
    std::size_t most_properties = SIZE_MAX;
    std::size_t most_optional_properties = SIZE_MAX;
    std::size_t most_unions = SIZE_MAX;
    std::size_t most_levels = SIZE_MAX;
    std::size_t most_enum_values = SIZE_MAX;
    std::size_t most_characters = SIZE_MAX;     ///< Of names and values.
    std::size_t most_in_a_long_enum = SIZE_MAX; ///< Characters, in one of over 250 values.

    /// Whether a fitted schema is small enough.
    bool admit(const json::value& fitted) const;
};

const schema_limits& anthropic_schema_limits();
const schema_limits& openai_schema_limits();
const schema_limits& fine_tuned_schema_limits();
const schema_limits& azure_schema_limits();
const schema_limits& gemini_schema_limits();

/// Those of llama.cpp, which Ollama builds on and vLLM exceeds.
const schema_limits& grammar_schema_limits();

} // namespace reprise::detail
