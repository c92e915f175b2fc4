// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "table/row_file.hpp"
#include "table/text_reader.hpp"

#include <optional>
#include <vector>

namespace reprise::detail {

/// One step of a JSON path: a name, an index, or with neither `*`.
struct path_segment {
    std::optional<std::string> name;
    std::optional<std::size_t> index;
    bool at_any_depth = false;
};

/// Throws `usage_error`.
std::vector<path_segment> parse_json_path(std::string_view path);

void read_json_lines(text_reader& reader, const row_consumer& consume);

/// Streams the values that `path` chooses. Without one: the elements of an array, or each of a row
/// of objects.
void read_json_rows(text_reader& reader, const std::optional<std::vector<path_segment>>& path,
                    const row_consumer& consume);

/// Reads a table with a header. `likely_delimiter` breaks a tie.
void read_table(text_reader& reader, char likely_delimiter, const row_consumer& consume,
                const std::function<void(std::string_view)>& note);

} // namespace reprise::detail
