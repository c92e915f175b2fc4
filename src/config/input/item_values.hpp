// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <optional>
#include <string_view>

/// How `filter` and `sort_by` see an item.
namespace reprise::config {

/// Null if the item lacks it. `item` is the whole, and `item.a` is `a`, unless it has such a field.
const json::value* field_of_item(const json::value& item, std::string_view field);

/// A number, or the one that a text holds, as a table's cell does. It is exact for 64 bits.
std::optional<long double> number_in(const json::value& value);

/// Whether it is text such as `4,5`, `1,300.00`, `$5` or `12 %`, whose value depends on its
/// writer's customs.
bool is_formatted_number(const json::value& value);

/// Throws `usage_error` for text that `setting` would have to read as a number.
[[noreturn]] void refuse_number(std::string_view setting, const json::value& value);

} // namespace reprise::config
