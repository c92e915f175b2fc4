// SPDX-License-Identifier: BSL-1.0

#include "table/row_file.hpp"

#include "table/row_readers.hpp"
#include "text/ascii.hpp"

#include <limits>

namespace reprise::detail {
namespace {

void read_rows(text_reader& reader, const std::string& extension,
               const std::optional<std::vector<path_segment>>& path, const row_consumer& consume,
               const std::function<void(std::string_view)>& note) {
    if (reader.encoding() == "WINDOWS-1252") {
        note(reader.name() + ": not UTF-8, so read as Windows-1252");
    }
    const auto start = text::trim(reader.look_ahead(4096));
    const bool tabs = text::is_one_of(extension, {".tsv", ".tab"});
    const bool lines = text::is_one_of(extension, {".jsonl", ".ndjson"});
    const bool table =
        tabs || extension == ".csv" ||
        (!lines && extension != ".json" && !start.starts_with('{') && !start.starts_with('['));
    const bool whole_lines = !path || (path->size() == 1 && !path->front().name &&
                                       !path->front().index && !path->front().at_any_depth);
    if (table && !whole_lines) {
        reader.fail(1, "this is a table, which json_path cannot look into");
    }
    if (table) {
        read_table(reader, tabs ? '\t' : ',', consume, note);
    } else if (lines && whole_lines) {
        read_json_lines(reader, consume);
    } else {
        read_json_rows(reader, path, consume);
    }
}

} // namespace

row_source rows_of(std::filesystem::path file, std::string_view json_path,
                   std::function<void(std::string_view)> on_note) {
    const auto path = json_path.empty() ? std::nullopt : std::optional(parse_json_path(json_path));
    if (!on_note) {
        on_note = [](std::string_view) {};
    }
    return [file = std::move(file), path, note = std::move(on_note)](const row_consumer& consume) {
        with_seekable(
            file, std::numeric_limits<std::size_t>::max(),
            [&](const std::filesystem::path& seekable) {
                text_reader reader(seekable, file == "-" ? "standard input" : file.string());
                read_rows(reader, text::lower(file.extension().string()), path, consume, note);
            });
    };
}

} // namespace reprise::detail
