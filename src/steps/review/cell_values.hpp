// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/json_schema.hpp>

#include <optional>

/// What the text of a table's cell stands for.
namespace reprise::detail {

/// Text that is equal for a value's cell as it was written, and as a spreadsheet saves it again.
/// Null is a blank cell.
std::string comparable_cell(const json::value* value);

/// For two such texts. A workbook may have cut `written`.
bool is_same_cell(const std::string& cell, const std::string& written);

/// Whether the cell is still that of `value`. A spreadsheet drops a leading zero, but adds none.
bool shows(const json::value* cell, const json::value* value);

/// Puts a cell into `output`: as its `field`, or else as the whole. Of the readings as text, as
/// JSON and as a missing field, it takes the one that fits the schema, and then the one of the type
/// that was there.
void put_cell(std::string_view cell, const std::optional<std::string>& field,
              const std::optional<json_schema>& schema, json::value& output);

} // namespace reprise::detail
