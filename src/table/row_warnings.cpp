// SPDX-License-Identifier: BSL-1.0

// Rows that may not be what their place makes them: a header that is a value, units, sums.

#include "table/field_names.hpp"
#include "table/table_layout.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include "text/suggestion.hpp"
#include <cmath>

namespace reprise::detail {
namespace {

enum class value_kind : std::uint8_t { name, year, number, date, url, email, file, sentence };

bool is_made_of(std::string_view value, std::string_view characters) {
    return value.find_first_not_of(characters) == std::string_view::npos;
}

/// Whether each mark that could be a delimiter stands as it does in a sentence.
bool is_prose(std::string_view value) {
    for (auto at = value.find_first_of(",;|\t"); at != std::string_view::npos;
         at = value.find_first_of(",;|\t", at + 1)) {
        if (value[at] == '\t' || !value.substr(at + 1).starts_with(' ')) {
            return false;
        }
    }
    return text::contains(value, " ") || value.ends_with("。");
}

value_kind kind_of_value(std::string_view value) {
    value = text::trim(value);
    const auto count = [&](char c) { return std::ranges::count(value, c); };
    if (const auto number = text::parse_number(value)) {
        const bool is_year = text::all_digits(value) && *number >= 1900 && *number <= 2100;
        return is_year ? value_kind::year : value_kind::number;
    }
    if (value.size() >= 6 && is_made_of(value, "0123456789-/.:TZ+() ") &&
        std::ranges::any_of(value, text::is_digit)) {
        return value_kind::date; // Or a telephone number.
    }
    if (count(' ') == 0 && (text::contains(value, "://") || value.starts_with("www."))) {
        return value_kind::url;
    }
    if (count(' ') == 0 && count('.') > 0 && !value.ends_with('.')) {
        const bool is_file = value.size() - value.rfind('.') <= 5;
        const auto otherwise = is_file ? value_kind::file : value_kind::name;
        return count('@') == 1 ? value_kind::email : otherwise;
    }
    const bool is_closed = value.ends_with('.') || value.ends_with('!') || value.ends_with("。");
    const bool is_long = count(' ') >= 3 && value.find_first_of(",;|") == std::string_view::npos &&
                         !text::contains(value, " of ");
    // A form's heading may be a sentence too, or end in an abbreviation.
    const bool is_heading = text::contains_any(text::lower(value), {"please ", "your "}) ||
                            (count(' ') == 1 && value.size() - value.find(' ') <= 4);
    return is_prose(value) && (is_closed || is_long) && !is_heading ? value_kind::sentence
                                                                    : value_kind::name;
}

bool is_like_first(std::string_view first, value_kind kind, std::string_view other) {
    if (kind == value_kind::sentence) {
        // A question above statements is a survey's, and a short line above long ones a name.
        const bool is_closed = first.ends_with('.') || first.ends_with('!');
        return (is_prose(other) || kind_of_value(other) == kind) &&
               (!first.ends_with('?') || other.ends_with('?')) &&
               (is_closed || (other.size() < 3 * first.size() && !other.ends_with('.') &&
                              std::ranges::count(other, ' ') >= 2));
    }
    if (kind == value_kind::file && !other.ends_with(first.substr(first.rfind('.')))) {
        return text::contains(first, "/") && text::contains(other, "/");
    }
    const value_kind found = kind_of_value(other);
    return found == kind || (kind == value_kind::number && found == value_kind::year);
}

std::string_view cell_at(const table_row& row, std::size_t column) {
    return column < row.cells.size() ? text::trim(row.cells[column]) : "";
}

bool is_word_for_total(std::string_view cell) {
    cell = cell.substr(0, cell.find_first_of(" :"));
    return std::ranges::any_of(
        text::split(
            "total,totals,grand,subtotal,sum,summe,gesamt,totale,totaal,итого,всего,合计,合計",
            ','),
        [&](std::string_view word) { return cell.size() < 20 && is_same_name(cell, word); });
}

std::string quoted_row(const table_row& row) {
    return text::concat("'", text::printable(text::clip(text::join(row.cells, ","), 80)), "'");
}

/// Whether one of the first lines holds a name that the workflow uses, however it is delimited.
bool has_named_cell(std::span<const table_row> lines, const row_origin& origin) {
    return std::ranges::any_of(
        lines.first(std::min<std::size_t>(lines.size(), 6)), [&](const table_row& line) {
            std::string cells = line.cells[0];
            std::erase(cells, '"');
            std::ranges::replace_if(
                cells, [](char c) { return c == ';' || c == '|' || c == '\t'; }, ',');
            return is_named_by(origin.fields, line.cells[0]) ||
                   std::ranges::any_of(text::split(cells, ','),
                                       [&](auto cell) { return is_named_by(origin.fields, cell); });
        });
}

} // namespace

bool lacks_header(std::span<const table_row> rows, const row_origin& origin) {
    if (rows.empty() || has_named_cell(rows, origin)) {
        return false;
    }
    const auto first = cell_at(rows[0], 0);
    const value_kind kind = kind_of_value(first);
    const auto is_like = [&](const table_row& row) {
        return is_like_first(first, kind, cell_at(row, 0));
    };
    const bool is_one_cell =
        kind == value_kind::sentence || first.find_first_of(",;|\t") == std::string_view::npos;
    const bool is_value =
        rows.size() == 1
            ? kind == value_kind::url || kind == value_kind::email
            : kind != value_kind::name && (kind == value_kind::sentence || is_like(rows[1])) &&
                  2 * std::ranges::count_if(rows.subspan(1), is_like) >= std::ssize(rows);
    if (is_value && is_one_cell) {
        origin.note(rows[0].line,
                    text::concat(quoted_row(rows[0]), " is a value and not a header, so "
                                                      "each line is an item: ${item}"));
    }
    return is_value && is_one_cell;
}

row_warnings::row_warnings(table_row header, const row_origin& origin)
    : origin_(&origin), header_(std::move(header)), sums_(header_.cells.size()) {}

bool row_warnings::admits(const table_row& row) {
    constexpr std::size_t most_kept = 12;
    // In a table of one column, `Text` under `text` may well be a value.
    bool repeats = header_.filled() > 1 || text::trim(header_.cells[0]) == cell_at(row, 0) ||
                   cell_at(row, 0).starts_with(text::byte_order_mark);
    bool is_rule = rows_ == 0; // As under the header of a table in Markdown.
    for (std::size_t i = 0; i < std::max(sums_.size(), row.cells.size()); ++i) {
        auto cell = cell_at(row, i);
        cell.remove_prefix(cell.starts_with(text::byte_order_mark) ? text::byte_order_mark.size()
                                                                   : 0);
        repeats = repeats && text::equal_ignoring_case(cell, cell_at(header_, i));
        is_rule =
            is_rule && is_made_of(cell, "-:= ") && (cell.size() > 2 || cell_at(header_, i).empty());
    }
    if (is_rule) {
        origin_->note(row.line, "this row of dashes is left out");
        return false;
    }
    if (repeats) {
        first_repeat_ = repeats_++ == 0 ? row.line : first_repeat_;
        return false;
    }
    for (std::size_t i = 0; i < sums_.size(); ++i) {
        sums_[i] += text::parse_number(cell_at(last_, i)).value_or(0);
    }
    if (first_.size() < most_kept) {
        first_.push_back(row);
    }
    last_ = row;
    ++rows_;
    return true;
}

void row_warnings::conclude() const {
    check_header();
    warn_of_units();
    if (repeats_ > 0) {
        origin_->note(
            first_repeat_,
            text::concat("this row repeats the header, as when files are joined, and is left out",
                         repeats_ > 1 ? "; so are " + std::to_string(repeats_ - 1) + " more" : ""));
    }
    warn_of_last_row();
}

void row_warnings::check_header() const {
    // Where the workflow has misspelt a column, that is the mistake to report.
    const std::vector<std::string_view> fields(origin_->fields.begin(), origin_->fields.end());
    const auto is_named = [&](const std::string& name) {
        return is_named_by(origin_->fields, name) ||
               !text::misspelt_word(text::lower(name), fields).empty();
    };
    if (origin_->options().header || std::ranges::any_of(header_.cells, is_named)) {
        return;
    }
    bool has_value = false;
    bool names_values = false;
    for (std::size_t i = 0; i < sums_.size() && !first_.empty(); ++i) {
        const auto name = cell_at(header_, i);
        const value_kind kind = kind_of_value(name);
        has_value = has_value ||
                    (kind != value_kind::name && is_like_first(name, kind, cell_at(first_[0], i)));
        names_values = names_values || (std::ranges::all_of(name, text::is_alpha) &&
                                        kind_of_value(cell_at(first_[0], i)) != value_kind::name);
    }
    // As in lines such as `Paris, France`.
    const bool may_be_prose =
        header_.cells.back().starts_with(' ') && !origin_->name.ends_with(".csv");
    if (has_value || ((header_.filled() == 1 || may_be_prose) && !names_values) || rows_ == 0) {
        origin_->fail(header_.line,
                      quoted_row(header_) +
                          " may be the header or the first item; say which with `header: true` or "
                          "`header: false` in the map, or --header");
    }
}

void row_warnings::warn_of_units() const {
    if (first_.size() < 2) {
        return;
    }
    bool has_unit = false;
    for (std::size_t i = 0; i < sums_.size(); ++i) {
        const auto top = cell_at(first_[0], i);

        const bool has_numbers =
            std::all_of(first_.begin() + 1, first_.end(), [&](const auto& row) {
                return !cell_at(row, i).empty() &&
                       is_made_of(cell_at(row, i), "0123456789.,-+eE") &&
                       std::ranges::any_of(cell_at(row, i), text::is_digit);
            });
        const bool is_power = top.starts_with("1/") || top.ends_with("m2") || top.ends_with("m3");
        if (has_numbers && std::ranges::any_of(top, text::is_digit) && !is_power) {
            return;
        }
        has_unit =
            has_unit || (has_numbers && top.size() <= 16 &&
                         !text::is_one_of(text::lower(top), {"", "-", "?", "na", "n/a", "nan",
                                                             "null", "none", "unknown"}));
    }
    if (has_unit) {
        origin_->warn(first_[0].line,
                      quoted_row(first_[0]) + " looks like a row of units, and is an item");
    }
}

void row_warnings::warn_of_last_row() const {
    std::size_t numbers = 0;
    std::size_t sums = 0;
    for (std::size_t i = 0; i < sums_.size(); ++i) {
        if (const auto number = text::parse_number(cell_at(last_, i))) {
            ++numbers;
            sums +=
                sums_[i] != 0 && std::abs(*number - sums_[i]) <= 0.011 + (1e-9 * std::abs(*number))
                    ? 1U
                    : 0U;
        }
    }
    const bool is_labelled = std::ranges::any_of(
        last_.cells, [](const auto& cell) { return is_word_for_total(text::trim(cell)); });
    // Among a few small numbers, the last is often the sum of the others by chance.
    const bool is_sum =
        is_labelled ? sums > 0 || (numbers == 0 && last_.filled() > 1)
                    : sums > 0 && sums == numbers && rows_ > (cell_at(last_, 0).empty() ? 2U : 4U);
    if (rows_ > 1 && is_sum) {
        origin_->warn(last_.line,
                      quoted_row(last_) + " looks like a row of totals, and is an item");
    }
}

} // namespace reprise::detail
