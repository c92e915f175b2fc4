// SPDX-License-Identifier: BSL-1.0

// A file of one JSON object may be one record, a wrapper around records, or a table from pandas.

#include "table/field_names.hpp"
#include "table/row_readers.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

/// Whether its keys are the numbers of rows, from 0. Others may be years or codes.
bool has_row_numbers(text::json_view object) {
    const auto members = object.members();
    return std::ranges::all_of(members,
                               [](const auto& one) { return text::all_digits(one.key()); }) &&
           object["0"].get() != nullptr;
}

bool has_columns_alike(text::json_view object) {
    const auto columns = object.members();
    return !columns.empty() && std::ranges::all_of(columns, [&](const auto& column) {
        return column.value().is_object() &&
               std::ranges::equal(text::json_view(column.value()).members(),
                                  text::json_view(columns[0].value()).members(), {},
                                  &json::key_value_pair::key, &json::key_value_pair::key);
    });
}

bool is_split_table(text::json_view object) {
    const auto names = object["columns"].elements();
    return !names.empty() && object["data"].is_array() &&
           object.members().size() == (object["index"].is_array() ? 3U : 2U) &&
           std::ranges::all_of(object["data"].elements(), [&](text::json_view row) {
               return row.elements().size() == names.size();
           });
}

bool names_any_member(std::span<const std::string> fields, text::json_view object) {
    return std::ranges::any_of(object.members(),
                               [&](const auto& one) { return is_named_by(fields, one.key()); });
}

/// Whether the workflow names a cell by its row, as in `${item.text.0}`.
bool names_cells(std::span<const std::string> fields) {
    return std::ranges::any_of(fields, [](std::string_view path) {
        const auto end = path.find_first_of(".[");
        return end < path.size() - 1 && text::is_digit(path[end + 1]);
    });
}

/// Returns false, and gives nothing, if it is no such table.
bool read_pandas_table(text::json_view only, const row_origin& origin,
                       const row_consumer& consume) {
    const auto members = only.members();
    const bool is_named = names_any_member(origin.fields, only);
    const bool by_columns = has_columns_alike(only) && has_row_numbers(members[0].value()) &&
                            !names_cells(origin.fields);
    const bool by_rows = !is_named && has_row_numbers(only);
    const bool is_split = !is_named && is_split_table(only);
    if (!by_columns && !by_rows && !is_split) {
        return false;
    }
    origin.note(1,
                "this is a table as pandas writes it, so each row is an item; json_path: $ keeps "
                "it as one");
    if (is_split) {
        for (const auto& cells : only["data"].elements()) {
            json::object row;
            for (std::size_t i = 0; i < cells.get_array().size(); ++i) {
                const std::string name = text::to_plain_text(only["columns"].elements()[i]);
                if (!row.emplace(name, cells.get_array()[i]).second) {
                    origin.fail(1, text::concat("two columns are named '", name, "'"));
                }
            }
            consume(std::move(row));
        }
    } else if (by_columns) {
        for (const auto& label : text::json_view(members[0].value()).members()) {
            json::object row;
            for (const auto& column : members) {
                row[column.key()] = column.value().at(label.key());
            }
            consume(std::move(row));
        }
    } else {
        std::ranges::for_each(members, [&](const auto& row) { consume(row.value()); });
    }
    return true;
}

/// Whether it may be a table by columns or by rows, with labels that do not show it.
bool may_be_table(text::json_view only, const row_origin& origin) {
    const auto members = only.members();
    if (!has_columns_alike(only) || names_cells(origin.fields)) {
        return false;
    }
    const auto cells = text::json_view(members[0].value()).members();
    return members.size() > 1 ||
           (cells.size() > 1 && (text::all_digits(cells[0].key()) ||
                                 std::ranges::count(origin.fields, members[0].key()) > 0));
}

/// The `json_path` of the longest list in `object`, and its length.
std::pair<std::string, std::size_t> longest_list(text::json_view object, const std::string& path,
                                                 int depth) {
    std::pair<std::string, std::size_t> longest;
    for (const auto& member : depth < 4 ? object.members() : text::json_view().members()) {
        const std::string inner = std::ranges::all_of(member.key(), text::is_word)
                                      ? text::concat(path, ".", member.key())
                                      : text::concat(path, "['", member.key(), "']");
        const auto found = member.value().is_array()
                               ? std::pair(inner + "[*]", member.value().get_array().size())
                               : longest_list(member.value(), inner, depth + 1);
        longest = found.second > longest.second ? found : longest;
    }
    return longest;
}

} // namespace

void read_lone_object(json::value only, const row_origin& origin, const row_consumer& consume) {
    const text::json_view view(only);
    if (read_pandas_table(view, origin, consume)) {
        return;
    }
    for (const auto& member : view.members()) {
        if (text::json_view(member.value()).first().is_object() && !view["id"]) {
            origin.fail(1,
                        text::concat("this is one object that holds a list; set json_path to '$.",
                                     member.key(), "[*]' for the list, or to '$' for the object"));
        }
    }
    if (const auto [path, length] = longest_list(view, "$", 0); length > 0) {
        origin.warn(1,
                    text::concat("this is one object, and so one item; for the ",
                                 text::count_of(length, "item"), " of its list, set json_path to ",
                                 text::clip(path, 200), ", or to $ if it is meant so"));
    } else if (may_be_table(view, origin)) {
        origin.warn(1, "this is one object, and so one item; set json_path to $.* for each of its "
                       "values, or to $ if it is meant so. From pandas, use orient=\"records\"");
    }
    consume(std::move(only));
}

} // namespace reprise::detail
