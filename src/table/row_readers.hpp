// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "table/row_file.hpp"
#include "table/text_reader.hpp"

#include <optional>
#include <span>
#include <vector>

namespace reprise::detail {

/// One file as it is being read, and the way to tell its user about it. Line 0 is the whole file.
class row_origin {
public:
    row_origin(std::string its_name, const row_options& options)
        : name(std::move(its_name)), fields(options.fields), options_(&options) {}

    std::string name;
    std::span<const std::string> fields;

    const row_options& options() const noexcept { return *options_; }

    /// False only if the fields that will be read are known, and this is not among them.
    bool may_read(std::string_view field) const;

    /// Call it before a row is handed on.
    void begin_row(int line, bool has_columns) const;

    [[noreturn]] void fail(int line, std::string_view cause) const;
    /// What was decided.
    void note(int line, std::string_view decision) const;
    /// What may be a mistake.
    void warn(int line, std::string_view warning) const;

private:
    std::string place(int line) const;

    const row_options* options_;
};

/// One step of a JSON path: a name, an index, or with neither `*`.
struct path_segment {
    std::optional<std::string> name;
    std::optional<std::size_t> index;
    bool at_any_depth = false;
};

/// Throws `usage_error`.
std::vector<path_segment> parse_json_path(std::string_view path);

void read_json_lines(text_reader& reader, const row_origin& origin, const row_consumer& consume);

/// Streams the values that `path` chooses. Without one: the elements of an array, or each of a row
/// of objects.
void read_json_rows(text_reader& reader, const std::optional<std::vector<path_segment>>& path,
                    const row_origin& origin, const row_consumer& consume);

/// For a file that is one object: the rows of a table that pandas wrote so, or else the object.
void read_lone_object(json::value only, const row_origin& origin, const row_consumer& consume);

/// Reads a table with a header, or lines that have none. `likely_delimiter` breaks a tie, and is
/// zero if the file's name does not say that it is a table.
void read_table(text_reader& reader, char likely_delimiter, const row_origin& origin,
                const row_consumer& consume);

/// `sheet` is a name, a number from 1, or empty for the first that is not hidden.
void read_workbook(const std::filesystem::path& file, std::string_view sheet,
                   const row_origin& origin, const row_consumer& consume);

/// Calls `read` with a temporary file that holds what `file` unpacks to.
void with_gunzipped(const std::filesystem::path& file, const row_origin& origin,
                    const std::function<void(const std::filesystem::path&)>& read);

/// Whether it is no file's name, but holds `*`, `?` or `[`.
bool is_file_pattern(const std::filesystem::path& name);

/// Those under a folder, or that match a pattern, in the order of their paths. None is hidden.
std::vector<std::filesystem::path> files_of(const std::filesystem::path& folder_or_pattern);

/// Gives `{"path", "name", "text"}` for each of those.
void read_files(const std::filesystem::path& folder_or_pattern, const row_origin& origin,
                const row_consumer& consume);

} // namespace reprise::detail
