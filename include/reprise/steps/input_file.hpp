// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include <filesystem>

namespace reprise {

/// What is known of an input file from outside it. Each part may be empty.
class input_options {
public:
    /// Leaves everything to the file.
    input_options();

    std::string json_path; ///< Chooses the items within JSON.
    std::string sheet;     ///< Of a workbook: its name, or its number from 1.
    /// What will be read from each item, as `text` or `a.b`. It tells a header from a value or a
    /// title. `*` stands for the whole item.
    std::vector<std::string> fields;
    /// Gets a line for each decision about the file, such as a skipped title. A line about a
    /// possible mistake starts with `warning: `.
    std::function<void(std::string_view)> on_note;

    /// Of a text file, as `iconv` names it, such as `windows-1252`. Empty means UTF-8.
    std::string encoding;

    /// Whether a table's first row names its columns. Without a header they are `column_1` and so
    /// on, and a single column gives plain values. If this is unset and the first row may be
    /// either, the file is refused.
    std::optional<bool> header;
};

/// The items of a JSON, JSON Lines, CSV, TSV or `.xlsx` file, gzipped or not, or of standard input
/// for `-`. A folder, or a pattern such as `*.txt`, gives `{"path", "name", "text"}` for each file.
///
/// The file is streamed when the job asks for its items; doc/reference/input.md has the rules. A
/// bad `json_path` or `encoding` throws `usage_error` at once, and a bad file when it is read, with
/// its line.
item_source input_file(std::filesystem::path file, input_options options = {});

} // namespace reprise
