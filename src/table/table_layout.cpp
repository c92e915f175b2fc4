// SPDX-License-Identifier: BSL-1.0

#include "table/table_layout.hpp"

#include "table/field_names.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <map>
#include <set>

namespace reprise::detail {
namespace {

/// Where the header has a space after each delimiter, that space is no part of a cell.
bool is_spaced(const table_row& header) {
    return header.cells.size() > 1 &&
           std::all_of(header.cells.begin() + 1, header.cells.end(),
                       [](const auto& name) { return name.starts_with(' '); });
}

std::string numbered_column(std::size_t index) {
    return "column_" + std::to_string(index + 1);
}

/// Empty for a column that the header does not name. A second `fee` is `fee_2`.
std::vector<std::string> column_names(const row_origin& origin, const table_row& header) {
    std::vector<std::string> names;
    for (const auto& cell : header.cells) {
        const std::string spaced =
            text::replace_all(text::replace_all(cell, "\xC2\xA0", " "), text::byte_order_mark, "");
        names.push_back(text::lower(text::trim(spaced)));
    }
    const std::set<std::string> written(names.begin(), names.end());
    std::map<std::string, int> uses;
    for (auto& name : names) {
        if (name.empty() || ++uses[name] == 1) {
            continue;
        }
        while (written.contains(text::concat(name, "_", std::to_string(uses[name])))) {
            ++uses[name];
        }
        const std::string later = text::concat(name, "_", std::to_string(uses[name]));
        if (is_named_by(origin.fields, name) && !is_named_by(origin.fields, later)) {
            origin.fail(header.line, text::concat("two columns are named '", name,
                                                  "', and the workflow reads it; rename one"));
        }
        name = later;
    }
    if (names.size() > 1 && names[0].empty() && !written.contains("index")) {
        names[0] = "index"; // As pandas and R save the labels of rows.
    }
    return names;
}

/// How the cells of a row become an item.
struct columns {
    std::vector<std::string> names;
    bool has_labels = false; ///< The first has no name. If it is empty too, it is only a margin.
    bool has_spaces = false;

    json::object item_of(const table_row& row, const row_origin& origin) const {
        json::object item;
        for (std::size_t i = 0; i < std::max(names.size(), row.cells.size()); ++i) {
            const bool is_named = i < names.size() && !names[i].empty();
            const bool is_there = i < row.cells.size();
            const bool is_filled = is_there && !text::trim(row.cells[i]).empty();
            if (!is_filled && (!is_named || (i == 0 && has_labels))) {
                continue;
            }
            if (!is_there || (i >= names.size() && !row.is_of_sheet)) {
                origin.fail(
                    row.line,
                    text::concat("the row has ", text::count_of(row.cells.size(), "cell"),
                                 ", and the header has ", std::to_string(names.size()),
                                 is_there ? "; a cell that holds the delimiter needs quotes" : ""));
            }
            std::string name = is_named ? names[i] : numbered_column(i);
            while (!is_named && std::ranges::count(names, name) > 0) {
                name += "_2";
            }
            if (!row.uncomputed.empty() && origin.may_read(name)) {
                require_computed(row, i, origin);
            }
            const std::string_view cell = row.cells[i];
            item[name] = cell.substr(has_spaces && i > 0 && cell.starts_with(' ') ? 1 : 0);
        }
        return item;
    }
};

} // namespace

std::size_t table_row::filled() const {
    return static_cast<std::size_t>(
        std::ranges::count_if(cells, [](const auto& cell) { return !text::trim(cell).empty(); }));
}

void require_computed(const table_row& row, std::size_t column, const row_origin& origin) {
    if (std::ranges::count(row.uncomputed, column) > 0) {
        origin.fail(
            row.line,
            text::concat("the formula in column ", std::to_string(column + 1),
                         " has no stored value; open the file in a spreadsheet and save it"));
    }
}

table_shape shape_of(std::span<const table_row> rows, const row_origin& origin, bool may_be_prose) {
    const auto count_like = [&](std::size_t header) {
        return static_cast<std::size_t>(
            std::ranges::count_if(rows.subspan(header), [&](const auto& row) {
                return row.cells.size() == rows[header].cells.size();
            }));
    };
    if (origin.options().header == false && !rows.empty()) {
        return {0, rows[0].cells.size(), count_like(0)};
    }
    const auto is_named = [&](std::size_t at) {
        return std::ranges::any_of(
            rows[at].cells, [&](const auto& cell) { return is_named_by(origin.fields, cell); });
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

void read_columns(const row_supplier& next_row, std::size_t titles, const row_origin& origin,
                  const row_consumer& consume) {
    auto row = next_row();
    for (std::size_t i = 0; row && i < titles; ++i, row = next_row()) {
        origin.note(row->line,
                    "taken as a title above the header: " + text::clip(row->cells[0], 60));
    }
    if (!row) {
        return;
    }
    columns layout;
    layout.has_spaces = is_spaced(*row);
    std::optional<row_warnings> warnings;
    if (origin.options().header == false) {
        for (std::size_t i = 0; i < row->cells.size(); ++i) {
            layout.names.push_back(numbered_column(i));
        }
    } else {
        layout.names = column_names(origin, *row);
        layout.has_labels = text::trim(row->cells[0]).empty();
        warnings.emplace(*row, origin);
        row = next_row();
    }
    for (; row; row = next_row()) {
        if (!warnings || warnings->admits(*row)) {
            origin.begin_row(row->line, true);
            consume(layout.item_of(*row, origin));
        }
    }
    if (warnings) {
        warnings->conclude();
    }
}

} // namespace reprise::detail
