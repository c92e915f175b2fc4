// SPDX-License-Identifier: BSL-1.0

#include "steps/review/row_matcher.hpp"

#include "steps/review/cell_values.hpp"
#include "text/ascii.hpp"

#include <set>

namespace reprise::detail {
namespace {

/// What is left of it in any table.
std::string start_of(const std::string& cell) {
    return cell.substr(0, 2000);
}

} // namespace

row_matcher::row_matcher(std::vector<cells> items, std::optional<std::size_t> id_column)
    : items_(std::move(items)), id_column_(id_column),
      by_cell_(items_.empty() ? 0 : items_[0].size()) {
    for (std::size_t item = 0; item < items_.size(); ++item) {
        by_row_[text::join(items_[item], "\x1f")].push_back(item);
        for (std::size_t column = 0; column < by_cell_.size(); ++column) {
            const auto [entry, is_new] =
                by_cell_[column].emplace(start_of(items_[item][column]), item);
            entry->second = is_new ? entry->second : std::nullopt;
        }
    }
}

std::vector<std::size_t> row_matcher::items_for(const cells& row) const {
    if (const auto equal = by_row_.find(text::join(row, "\x1f")); equal != by_row_.end()) {
        return equal->second;
    }
    std::set<std::size_t> likely;
    for (std::size_t column = 0; column < by_cell_.size(); ++column) {
        const auto found = by_cell_[column].find(start_of(row[column]));
        const auto item = found != by_cell_[column].end() ? found->second : std::nullopt;
        if (item && 2 * changed_cells(row, *item) < row.size() &&
            (!id_column_ || row[*id_column_] == items_[*item][*id_column_])) {
            likely.insert(*item);
        }
    }
    return {likely.begin(), likely.size() == 1 ? likely.end() : likely.begin()};
}

std::size_t row_matcher::changed_cells(const cells& row, std::size_t item) const {
    std::size_t changed = 0;
    for (std::size_t column = 0; column < row.size(); ++column) {
        changed += is_same_cell(row[column], items_[item][column]) ? 0U : 1U;
    }
    return changed;
}

} // namespace reprise::detail
