// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "llm/schema/schema_fitting.hpp"
#include "validate/quotes/passage_choices.hpp"

/// Holds the quoted strings of a fitted schema to passages.
namespace reprise::detail {

/// A provider that reads the schema bills for each passage in it.
inline constexpr std::size_t most_passages_shown = 32;

/// Gives each an `enum`, where the right passage is likely to be in it. An empty string, or
/// null, stands for "none of these".
fitted_schema with_listed_passages(fitted_schema fitted, const passage_choices& choices,
                                   const schema_limits& limits);

/// The same as GBNF, with every passage. Empty if that would lose a rule of the schema.
std::string grammar_of_passages(const json::value& fitted, const passage_choices& choices);

} // namespace reprise::detail
