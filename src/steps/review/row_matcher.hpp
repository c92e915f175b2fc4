// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace reprise::detail {

/// Finds the items that a row of a table may be, by its input cells.
class row_matcher {
public:
    using cells = std::vector<std::string>; ///< As `comparable_cell` gives them.

    /// `id_column` is the index of the items' own ids, if the table has them.
    row_matcher(std::vector<cells> items, std::optional<std::size_t> id_column);

    /// Those with the same cells. Otherwise the one that has its id and most of its cells, of which
    /// one is that item's alone.
    std::vector<std::size_t> items_for(const cells& row) const;

    std::size_t changed_cells(const cells& row, std::size_t item) const;

private:
    std::vector<cells> items_;
    std::optional<std::size_t> id_column_;
    std::unordered_map<std::string, std::vector<std::size_t>> by_row_;
    std::vector<std::unordered_map<std::string, std::optional<std::size_t>>> by_cell_;
};

} // namespace reprise::detail
