// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "table/row_readers.hpp"

/// What rows of cells mean, whether they come from text or from a workbook.
namespace reprise::detail {

struct table_row {
    int line = 0;
    std::vector<std::string> cells;
    bool after_blank = false;
    bool is_of_sheet = false; ///< No stray delimiter can have made a cell beyond the header.
    std::vector<std::size_t> uncomputed{}; ///< The columns of formulas with no stored value.

    std::size_t filled() const;
};

/// The layout is told from so many rows.
inline constexpr std::size_t sampled_rows = 100;

/// How the start of a table reads.
struct table_shape {
    std::size_t titles = 0;   // Rows above the header.
    std::size_t width = 1;    // Of the header.
    std::size_t agreeing = 0; // Rows of that width, the header included.
};

/// `may_be_prose` says that the rows were split at punctuation, in a file that is named as TSV.
table_shape shape_of(std::span<const table_row> rows, const row_origin& origin, bool may_be_prose);

/// Gives the next row that is not blank.
using row_supplier = std::function<std::optional<table_row>()>;

/// Passes over the titles, and makes an object of each row under the header, if there is one.
void read_columns(const row_supplier& next_row, std::size_t titles, const row_origin& origin,
                  const row_consumer& consume);

/// Refuses the row if a formula with no stored value stands in this column.
void require_computed(const table_row& row, std::size_t column, const row_origin& origin);

/// Whether the first of these rows, each of one cell, is a value like those below it, and so no
/// header. If so, it says that to the user.
bool lacks_header(std::span<const table_row> rows, const row_origin& origin);

/// Watches the rows of a table. It refuses a header that may be an item, and warns of rows that may
/// be none.
class row_warnings {
public:
    row_warnings(table_row header, const row_origin& origin);

    /// False for a row that is surely no item: the header again, or the dashes under it.
    bool admits(const table_row& row);
    void conclude() const;

private:
    void check_header() const;
    void warn_of_units() const;
    void warn_of_last_row() const;

    const row_origin* origin_;
    table_row header_;
    std::vector<table_row> first_;
    table_row last_;
    std::vector<double> sums_; // Of the rows before the last.
    std::size_t rows_ = 0;
    std::size_t repeats_ = 0;
    int first_repeat_ = 0;
};

} // namespace reprise::detail
