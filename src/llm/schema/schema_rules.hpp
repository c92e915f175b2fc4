// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "llm/schema/schema_limits.hpp"

#include <optional>

namespace reprise::detail {

/// Copies the rules on a single value that the provider takes, such as bounds and patterns, from
/// `schema` to `fitted`, whose `type` is set. The others are told in its description.
void fit_value_rules(const json::object& schema, const schema_limits& limits, json::object& fitted);

/// Whether the schema's `type` is or lists `type`.
bool names_type(const json::object& schema, std::string_view type);

} // namespace reprise::detail
