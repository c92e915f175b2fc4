// SPDX-License-Identifier: BSL-1.0

#include "table/table_layout.hpp"

#include "table/field_names.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <map>

namespace reprise::detail {
namespace {

/// Where the header has a space after each delimiter, that space is no part of a cell.
bool is_spaced(const table_row& header) {
    return header.cells.size() > 1 &&
           std::all_of(header.cells.begin() + 1, header.cells.end(),
                       [](const auto& name) { return name.starts_with(' '); });
}

std::vector<std::string> column_names(const row_origin& origin, const table_row& header) {
    std::vector<std::string> names;
    std::map<std::string, int> uses;
    for (const auto& cell : header.cells) {
        const std::string spaced =
            text::replace_all(text::replace_all(cell, "\xC2\xA0", " "), text::byte_order_mark, "");
        const auto& name = names.emplace_back(text::lower(text::trim(spaced)));
        if (!name.empty() && ++uses[name] > 1) {
            origin.fail(header.line, text::concat("two columns are named '", name, "'"));
        }
    }
    if (names.size() > 1 && names[0].empty() && !uses.contains("index")) {
        names[0] = "index"; // As pandas and R save the labels of rows.
    }
    return names;
}

std::string misfit_of(const table_row& row, std::size_t column, std::size_t width) {
    const bool present = column < row.cells.size();
    if (column < width && present) {
        return text::concat("column ", std::to_string(column + 1),
                            " holds a value but has no name in the header");
    }
    return text::concat("the row has ", text::count_of(row.cells.size(), "cell"),
                        ", and the header has ", std::to_string(width),
                        present ? "; a cell that holds the delimiter needs quotes" : "");
}

} // namespace

std::size_t table_row::filled() const {
    return static_cast<std::size_t>(
        std::ranges::count_if(cells, [](const auto& cell) { return !text::trim(cell).empty(); }));
}

table_shape shape_of(std::span<const table_row> rows, std::span<const std::string> fields,
                     bool may_be_prose) {
    const auto count_like = [&](std::size_t header) {
        return static_cast<std::size_t>(
            std::ranges::count_if(rows.subspan(header), [&](const auto& row) {
                return row.cells.size() == rows[header].cells.size();
            }));
    };
    const auto is_named = [&](std::size_t at) {
        return std::ranges::any_of(rows[at].cells,
                                   [&](const auto& cell) { return is_named_by(fields, cell); });
    };
    // The name of the only column is one that the workflow uses, or stands right above the rows and
    // is one word in lower case, such as `url`, or is followed by what may be prose.
    const auto is_lone_name = [&](std::size_t at) {
        const std::string& word = rows[at].cells[0];
        const bool is_plain = std::ranges::all_of(word, text::is_word) && text::lower(word) == word;
        return rows[at].cells.size() == 1 && !is_named(at + 1) &&
               (is_named(at) || (!rows[at + 1].after_blank && (is_plain || may_be_prose)));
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
    // But the workflow may show which line of one column is its name.
    for (std::size_t at = 1; titles == 0 && at <= 5 && at + 1 < rows.size() && !is_named(at - 1) &&
                             rows[at - 1].filled() == 1;
         ++at) {
        titles = is_named(at) ? at : 0;
    }
    return rows.empty() ? table_shape()
                        : table_shape{titles, rows[titles].cells.size(), count_like(titles)};
}

void read_under_header(const row_supplier& next_row, std::size_t titles, const row_origin& origin,
                       const row_consumer& consume) {
    auto row = next_row();
    for (std::size_t i = 0; row && i < titles; ++i, row = next_row()) {
        origin.note(row->line,
                    "taken as a title above the header: " + text::clip(row->cells[0], 60));
    }
    if (!row) {
        return;
    }
    const auto names = column_names(origin, *row);
    const bool has_labels = text::trim(row->cells[0]).empty();
    const bool has_spaces = is_spaced(*row);
    row_warnings warnings(*row, origin);
    while ((row = next_row())) {
        json::object item;
        for (std::size_t i = 0; i < std::max(names.size(), row->cells.size()); ++i) {
            const bool named = i < names.size() && !names[i].empty();
            const bool present = i < row->cells.size();
            if (i == 0 && has_labels && text::trim(row->cells[0]).empty()) {
                continue; // An empty first column is only a margin.
            }
            if (named && present) {
                const std::string_view cell = row->cells[i];
                item[names[i]] = cell.substr(has_spaces && i > 0 && cell.starts_with(' ') ? 1 : 0);
            } else if (named || (present && !text::trim(row->cells[i]).empty())) {
                origin.fail(row->line, misfit_of(*row, i, names.size()));
            }
        }
        warnings.look_at(*row);
        consume(std::move(item));
    }
    warnings.conclude();
}

} // namespace reprise::detail
