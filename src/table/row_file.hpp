// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace reprise::detail {

using row_consumer = std::function<void(json::value)>;

/// Streams a file from its start. Throws `usage_error`, with the line, for a bad one.
using row_source = std::function<void(const row_consumer&)>;

/// Where the row stands that is being handed on.
struct row_place {
    std::string file;
    int line = 0;             ///< Zero if the file has no lines to go by.
    bool has_columns = false; ///< Every row has the same fields, as in a table.
};

/// What is known of a file from outside it. Each part may be empty.
struct row_options {
    std::string json_path;
    std::string sheet;
    std::vector<std::string> fields; ///< The paths that will be read from each row; `*` for all.
    std::function<void(std::string_view)> on_note;
    std::string encoding{};
    std::optional<bool> header{};
    std::shared_ptr<row_place> place{}; ///< Kept up to date, unless it is null.
};

/// The rows of a file, of standard input for `-`, or one for each file of a folder or a pattern.
/// Throws `usage_error` for a bad `json_path`.
row_source rows_of(std::filesystem::path file, row_options options);

/// Whether there is such a file or folder, or a file that matches it as a pattern.
bool is_there_to_read(const std::filesystem::path& file);

} // namespace reprise::detail
