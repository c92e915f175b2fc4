// SPDX-License-Identifier: BSL-1.0

// Tells what kind of file it is, and hands it to its reader.

#include "table/row_file.hpp"

#include "table/row_readers.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"

#include <limits>
#include <reprise/usage_error.hpp>

namespace reprise::detail {
namespace {

using json_steps = std::optional<std::vector<path_segment>>;

bool begins_as_json(std::string_view start) {
    if (!start.starts_with('{') && !start.starts_with('[')) {
        return false;
    }
    const auto next = text::trim(start.substr(1));
    return next.starts_with(start[0] == '{' ? '"' : '{') ||
           text::read_json(start.substr(0, start.find('\n'))).value.has_value();
}

/// What a text is that would otherwise pass for a table of one column; empty if it may be one.
std::string_view foreign_format(std::string_view start, std::string_view extension) {
    const std::string opening = text::lower(start.substr(0, 300));
    if (opening.starts_with('<') &&
        text::contains_any(opening, {"<!doctype html", "<html", "<head>", "<table", "<body"})) {
        return "HTML, such as a sign-in page or a saved web page; download the data itself";
    }
    if (opening.starts_with("```")) {
        return "in a Markdown fence; remove the lines of ``` and any text around them";
    }
    if (opening.starts_with("<?xml")) {
        return "XML; save it as CSV, .xlsx or JSON";
    }
    const auto line = start.substr(0, start.find('\n'));
    const auto key = line.starts_with("- ") ? line.substr(2, line.find(": ") - 2) : "";
    const bool is_yaml =
        text::is_one_of(extension, {".yaml", ".yml"})
            ? line.starts_with('-') || line.starts_with('#') || text::contains(line, ":")
            : line == "---" ||
                  (extension != ".txt" && !key.empty() && key.size() + 2 < line.size() &&
                   std::ranges::all_of(key, text::is_word));
    return is_yaml ? "YAML, which is not read as input; convert it to JSON or JSON Lines" : "";
}

bool takes_whole_rows(const json_steps& path) {
    return !path || (path->size() == 1 && !path->front().name && !path->front().index &&
                     !path->front().at_any_depth);
}

void read_text_rows(text_reader& reader, const std::string& extension, const json_steps& path,
                    const row_origin& origin, const row_consumer& consume) {
    const auto start = text::trim(reader.look_ahead(4096));
    const bool tabs = text::is_one_of(extension, {".tsv", ".tab"});
    const bool named_as_table = tabs || extension == ".csv";
    const bool named_as_lines = text::is_one_of(extension, {".jsonl", ".ndjson"});
    // Indented JSON leaves its first line open.
    const auto first_line = text::trim(start.substr(0, start.find('\n')));
    const bool lines =
        named_as_lines && !(text::contains(start, "\n") &&
                            text::contains("[{,", first_line.substr(first_line.size() - 1)));
    const bool is_json = named_as_table ? begins_as_json(start)
                                        : named_as_lines || extension == ".json" ||
                                              start.starts_with('{') || start.starts_with('[');
    if (const auto format = foreign_format(start, extension); !format.empty()) {
        origin.fail(1, text::concat("this is ", format));
    }
    if (is_json && named_as_table) {
        origin.note(0, "this is JSON or JSON Lines, and is read as that");
    }
    if (!is_json && !takes_whole_rows(path)) {
        origin.fail(1, "this is a table, which json_path cannot look into");
    }
    if (!is_json) {
        const char usual = tabs ? '\t' : ',';
        read_table(reader, named_as_table ? usual : '\0', origin, consume);
    } else if ((lines ||
                (named_as_table && start.starts_with('[') && text::contains(start, "]\n["))) &&
               takes_whole_rows(path)) {
        read_json_lines(reader, origin, consume);
    } else {
        read_json_rows(reader, path, origin, consume);
    }
}

bool has_magic(const std::filesystem::path& file, std::string_view magic) {
    std::string start(magic.size(), '\0');
    std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
    return start == magic;
}

void refuse_packed_file(const std::filesystem::path& file, const row_origin& origin) {
    if (has_magic(file, "\xD0\xCF\x11\xE0")) {
        origin.fail(0, "this is an old .xls or Word file, or one with a password; save a table as "
                       "plain .xlsx or as CSV, and a document as text");
    }
    if (has_magic(file, "%PDF-")) {
        origin.fail(0,
                    "this is a PDF, not a table. To send PDFs to a model, give their folder or a "
                    "pattern such as '*.pdf' as the input, and add `attach: ${item.path}` to llm");
    }
    for (const std::string_view magic :
         {"\x1F\x8B", "BZh91AY", "\xFD\x37zXZ", "\x28\xB5\x2F\xFD"}) {
        if (has_magic(file, magic)) {
            origin.fail(0, "this is an archive, not text; unpack it");
        }
    }
}

void read_unpacked(const std::filesystem::path& seekable, const std::filesystem::path& name,
                   const json_steps& path, const row_options& options, const row_origin& origin,
                   const row_consumer& consume) {
    const bool is_workbook = has_magic(seekable, "PK\x03\x04");
    if (!is_workbook && !options.sheet.empty()) {
        origin.fail(0, "a sheet is named, but this is not a workbook");
    }
    if (!is_workbook) {
        refuse_packed_file(seekable, origin);
        text_reader reader(seekable, origin.name, options.encoding);
        read_text_rows(reader, text::lower(name.extension().string()), path, origin, consume);
        return;
    }
    if (!takes_whole_rows(path)) {
        origin.fail(0, "this is a workbook, which json_path cannot look into");
    }
#ifdef REPRISE_HAS_WORKBOOKS
    read_workbook(seekable, options.sheet, origin, consume);
#else
    origin.fail(0, "this Reprise was built without workbooks; save the sheet as CSV");
#endif
}

void read_any(const std::filesystem::path& file, const json_steps& path, const row_options& options,
              const row_origin& origin, const row_consumer& consume) {
    if (std::error_code ignored;
        file != "-" && (is_directory(file, ignored) || is_file_pattern(file))) {
        if (!takes_whole_rows(path) || !options.sheet.empty()) {
            origin.fail(0, "each file here is one item, so json_path and a sheet have no meaning");
        }
        read_files(file, origin, consume);
        return;
    }
    const auto read = [&](const std::filesystem::path& seekable) {
        if (!has_magic(seekable, "\x1F\x8B")) {
            read_unpacked(seekable, file, path, options, origin, consume);
            return;
        }
        const bool is_marked =
            text::is_one_of(text::lower(file.extension().string()), {".gz", ".gzip"});
        with_gunzipped(seekable, origin, [&](const std::filesystem::path& unpacked) {
            read_unpacked(unpacked, is_marked ? file.stem() : file, path, options, origin, consume);
        });
    };
    with_seekable(file, std::numeric_limits<std::size_t>::max(), read);
}

} // namespace

row_source rows_of(std::filesystem::path file, row_options options) {
    if (const std::string flaw = flaw_in_encoding(options.encoding); !flaw.empty()) {
        throw usage_error(flaw);
    }
    const json_steps path = options.json_path.empty()
                                ? std::nullopt
                                : std::optional(parse_json_path(options.json_path));
    return
        [file = std::move(file), path, options = std::move(options)](const row_consumer& consume) {
            const row_origin origin(file == "-" ? "standard input" : file.string(), options);
            bool any = false;
            read_any(file, path, options, origin, [&](json::value row) {
                any = true;
                consume(std::move(row));
            });
            if (!any) {
                origin.warn(0, "this holds no items");
            }
        };
}

bool is_there_to_read(const std::filesystem::path& file) {
    std::error_code ignored;
    return is_regular_file(file, ignored) || is_directory(file, ignored) ||
           (is_file_pattern(file) && !files_of(file).empty());
}

} // namespace reprise::detail
