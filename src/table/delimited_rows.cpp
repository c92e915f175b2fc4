// SPDX-License-Identifier: BSL-1.0

// CSV and TSV, as spreadsheets save them.

#include <reprise/usage_error.hpp>

#include "table/row_readers.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <map>

namespace reprise::detail {
namespace {

struct table_row {
    int line = 0;
    std::vector<std::string> cells;
    bool after_blank = false;

    std::size_t filled() const {
        return static_cast<std::size_t>(std::ranges::count_if(
            cells, [](const auto& cell) { return !text::trim(cell).empty(); }));
    }
};

void take_quoted(text_reader& reader, std::string& cell, char delimiter, int line) {
    cell.clear();
    for (int c = reader.get(); c != '"' || (reader.peek() == '"' && reader.get() == '"');
         c = reader.get()) {
        if (c == text_reader::end) {
            reader.fail(line, "a quote opens here and is never closed");
        }
        reader.limit_size((cell += static_cast<char>(c)).size(), line);
    }
    std::string spaces;
    while (reader.peek() == ' ') {
        spaces += static_cast<char>(reader.get());
    }
    if (reader.peek() != delimiter && reader.peek() != '\n' && reader.peek() != text_reader::end) {
        // Most programs write TSV without quoting, so there `"Hi," he said` is just that.
        if (delimiter == '\t' && cell.find_first_of("\t\n\"") == std::string::npos) {
            cell = text::concat("\"", cell, "\"", spaces);
            return;
        }
        reader.fail(reader.line(),
                    text::concat("there is text after the quote that closes the cell from line ",
                                 std::to_string(line), "; write a quote inside a cell as two"));
    }
}

/// The next row that is not blank.
std::optional<table_row> take_row(text_reader& reader, char delimiter) {
    for (bool after_blank = false; reader.peek() != text_reader::end; after_blank = true) {
        table_row row{reader.line(), {""}, after_blank};
        std::size_t size = 0;
        for (int c = reader.get(); c != '\n' && c != text_reader::end; c = reader.get()) {
            auto& cell = row.cells.back();
            if (c == delimiter) {
                size += cell.size() + sizeof(std::string);
                row.cells.emplace_back();
            } else if (c == '"' && cell.find_first_not_of(' ') == std::string::npos) {
                take_quoted(reader, cell, delimiter, reader.line());
            } else {
                cell += static_cast<char>(c);
            }
            reader.limit_size(size + row.cells.back().size(), row.line);
        }
        if (row.filled() > 0) {
            return row;
        }
    }
    return std::nullopt;
}

/// How the start of the file reads with one delimiter.
struct table_shape {
    char delimiter = ',';
    std::size_t titles = 0;   // Rows above the header.
    std::size_t width = 1;    // Of the header.
    std::size_t agreeing = 0; // Rows of that width, the header included.
};

table_shape shape_with(std::string_view sample, char delimiter) {
    text_reader reader(std::string(sample), "", 1);
    std::vector<table_row> rows;
    try {
        for (auto row = take_row(reader, delimiter); row && rows.size() < 100;
             row = take_row(reader, delimiter)) {
            rows.push_back(std::move(*row));
        }
    } catch (const usage_error&) { // NOLINT(bugprone-empty-catch): the earlier rows are enough.
    }
    const auto count_like = [&](std::size_t header) {
        return static_cast<std::size_t>(std::count_if(
            rows.begin() + static_cast<std::ptrdiff_t>(header), rows.end(),
            [&](const auto& row) { return row.cells.size() == rows[header].cells.size(); }));
    };
    // One word in lower case, such as `url`, right above other rows is the name of the only column.
    const auto is_lone_name = [&](std::size_t at) {
        const std::string& word = rows[at].cells[0];
        return rows[at].cells.size() == 1 && !rows[at + 1].after_blank &&
               std::ranges::all_of(word, text::is_word) && text::lower(word) == word;
    };
    // A title has one cell, or is set off by a blank row and has fewer than the table.
    const auto is_title = [&](std::size_t at) {
        return at + 1 < rows.size() && !is_lone_name(at) &&
               !text::trim(rows[at].cells[0]).empty() &&
               (rows[at].filled() == 1 ||
                (rows[at + 1].after_blank && rows[at].filled() < rows[at + 1].filled() &&
                 count_like(at + 1) > 1));
    };
    std::size_t titles = 0;
    while (titles < 5 && is_title(titles)) {
        ++titles;
    }
    // Under a true title come a header and rows like it. Otherwise this is one column.
    if (titles > 0 && (rows[titles].filled() < 2 || count_like(titles) < 2 ||
                       2 * count_like(titles) <= rows.size() - titles)) {
        titles = 0;
    }
    return rows.empty()
               ? table_shape{delimiter}
               : table_shape{delimiter, titles, rows[titles].cells.size(), count_like(titles)};
}

table_shape find_shape(text_reader& reader, char likely) {
    const std::string start = text::lower(reader.look_ahead(6));
    const bool declared = start.size() == 6 && start.starts_with("sep=") && start[5] == '\n';
    if (declared) {
        reader.take_line();
    }
    const auto sample = reader.look_ahead(std::size_t{256} * 1024);
    table_shape best = shape_with(sample, declared ? start[4] : likely);
    const auto merit = [](const table_shape& shape) {
        return shape.width > 1 ? shape.agreeing : 0;
    };
    bool tied = false;
    for (const char delimiter : {',', ';', '\t', '|'}) {
        const table_shape shape =
            declared || delimiter == likely ? table_shape() : shape_with(sample, delimiter);
        if (merit(shape) > 0 && merit(shape) == merit(best) && shape.width == best.width) {
            tied = best.delimiter != '\t';
        }
        if (merit(shape) > 0 &&
            std::pair(merit(shape), shape.width) > std::pair(merit(best), best.width)) {
            best = shape;
            tied = false;
        }
    }
    if (tied) {
        reader.fail(reader.line(), "two delimiters fit this table equally well; name the right one "
                                   "in a first line such as sep=;");
    }
    return best;
}

std::vector<std::string> column_names(const text_reader& reader, const table_row& header) {
    std::vector<std::string> names;
    std::map<std::string, int> uses;
    for (const auto& cell : header.cells) {
        const std::string spaced =
            text::replace_all(text::replace_all(cell, "\xC2\xA0", " "), text::byte_order_mark, "");
        const auto& name = names.emplace_back(text::lower(text::trim(spaced)));
        if (!name.empty() && ++uses[name] > 1) {
            reader.fail(header.line, text::concat("two columns are named '", name, "'"));
        }
    }
    return names;
}

} // namespace

void read_table(text_reader& reader, char likely_delimiter, const row_consumer& consume,
                const std::function<void(std::string_view)>& note) {
    const table_shape shape = find_shape(reader, likely_delimiter);
    auto row = take_row(reader, shape.delimiter);
    for (std::size_t i = 0; row && i < shape.titles; ++i, row = take_row(reader, shape.delimiter)) {
        note(text::concat(reader.name(), ":", std::to_string(row->line),
                          ": taken as a title above the header: ", text::clip(row->cells[0], 60)));
    }
    auto names = row ? column_names(reader, *row) : std::vector<std::string>();
    if (names.size() > 1 && names[0].empty() && std::ranges::count(names, "index") == 0) {
        names[0] = "index"; // As pandas and R save the labels of rows.
    }
    const bool has_labels = row && text::trim(row->cells[0]).empty();
    // Where the header has a space after each delimiter, that space is no part of a cell.
    const bool is_spaced =
        names.size() > 1 && std::all_of(row->cells.begin() + 1, row->cells.end(),
                                        [](const auto& name) { return name.starts_with(' '); });
    while ((row = take_row(reader, shape.delimiter))) {
        json::object item;
        for (std::size_t i = 0; i < std::max(names.size(), row->cells.size()); ++i) {
            const bool named = i < names.size() && !names[i].empty();
            const bool present = i < row->cells.size();
            if (i == 0 && has_labels && text::trim(row->cells[0]).empty()) {
                continue; // An empty first column is only a margin.
            }
            if (named && present) {
                const std::string& cell = row->cells[i];
                item[names[i]] = cell.substr(is_spaced && i > 0 && cell.starts_with(' ') ? 1 : 0);
            } else if (named || (present && !text::trim(row->cells[i]).empty())) {
                reader.fail(
                    row->line,
                    i < names.size() && present
                        ? text::concat("column ", std::to_string(i + 1),
                                       " holds a value but has no name in the header")
                        : text::concat("the row has ", text::count_of(row->cells.size(), "cell"),
                                       ", and the header has ", std::to_string(names.size()),
                                       present ? "; a cell that holds the delimiter needs quotes"
                                               : ""));
            }
        }
        consume(std::move(item));
    }
}

} // namespace reprise::detail
