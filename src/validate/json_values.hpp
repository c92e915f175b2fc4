// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include "text/json/json_view.hpp"

#include <optional>
#include <string>
#include <string_view>

/// JSON values as JSON Schema sees them, and in words for a model.
namespace reprise::detail {

/// The value of any number. Every 64-bit integer fits exactly where `long double` is wide.
std::optional<long double> numeric_value(const json::value& value);

bool has_schema_type(const json::value& value, std::string_view type);

/// Text that is equal for equal values: 1 and 1.0 alike, and members in any order.
std::string canonical_text(const json::value& value);

bool is_multiple_of(const json::value& value, const json::value& divisor);

/// "the string \"7\"", "an array of 2 items".
std::string describe_value(const json::value& value);

/// "a string", "an integer", "null".
std::string describe_type(std::string_view type);

/// Adds the names under the schema's `properties` that are not among `names` yet.
void add_field_names(text::json_view schema, std::vector<std::string_view>& names);

/// "\"name\", \"age\"".
std::string describe_names(const std::vector<std::string_view>& names);

/// What a `$ref` such as `#/$defs/name` points to within `root`; null for any other.
const json::value* local_reference(const json::value& root, std::string_view reference);

/// `$.name`, or `$["odd name"]`.
std::string member_path(std::string_view parent, std::string_view key);

} // namespace reprise::detail
