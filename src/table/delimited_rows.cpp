// SPDX-License-Identifier: BSL-1.0

// CSV and TSV, as spreadsheets save them.

#include <reprise/usage_error.hpp>

#include "table/table_layout.hpp"
#include "text/ascii.hpp"

#include <deque>
#include <utility>

namespace reprise::detail {
namespace {

/// A NUL, which no text holds, makes each line one cell.
constexpr char no_delimiter = '\0';

class row_splitter {
public:
    row_splitter(text_reader& reader, char delimiter, bool has_quotes = true)
        : reader_(&reader), delimiter_(delimiter), has_quotes_(has_quotes) {}

    /// From now on, it looks out for a quoted cell that swallows whole rows of this many cells.
    void guard_rows_of(std::size_t width, const row_origin& origin) {
        width_ = width;
        origin_ = &origin;
    }

    /// The next row that is not blank.
    std::optional<table_row> next() {
        for (bool after_blank = false; !unquoted_.empty() || reader_->peek() != text_reader::end;
             after_blank = true) {
            if (unquoted_.empty()) {
                table_row row = take_row();
                row.after_blank = after_blank;
                if (!split_swallowed_rows(row.line) && row.filled() > 0) {
                    return row;
                }
            }
            if (!unquoted_.empty()) {
                table_row row = std::move(unquoted_.front());
                unquoted_.pop_front();
                return row;
            }
        }
        return std::nullopt;
    }

private:
    int get() {
        const int c = reader_->get();
        if (width_ > 1 && c != text_reader::end) {
            written_ += static_cast<char>(c);
        }
        return c;
    }

    table_row take_row() {
        table_row row{reader_->line(), {""}};
        written_.clear();
        std::size_t size = 0;
        for (int c = get(); c != '\n' && c != text_reader::end; c = get()) {
            auto& cell = row.cells.back();
            if (c == delimiter_) {
                size += cell.size() + sizeof(std::string);
                row.cells.emplace_back();
            } else if (c == '"' && has_quotes_ &&
                       cell.find_first_not_of(' ') == std::string::npos) {
                take_quoted(cell);
            } else {
                cell += static_cast<char>(c);
            }
            reader_->limit_size(size + row.cells.back().size(), row.line);
        }
        return row;
    }

    void take_quoted(std::string& cell) {
        const int line = reader_->line();
        cell.clear();
        for (int c = get(); c != '"' || (reader_->peek() == '"' && get() == '"'); c = get()) {
            if (c == text_reader::end) {
                reader_->fail(line, "a quote opens here and is never closed");
            }
            reader_->limit_size((cell += static_cast<char>(c)).size(), line);
        }
        std::string spaces;
        while (reader_->peek() == ' ') {
            spaces += static_cast<char>(get());
        }
        if (const int c = reader_->peek(); c == delimiter_ || c == '\n' || c == text_reader::end) {
            return;
        }
        // Most programs write TSV without quoting, so there `"Hi," he said` is just that.
        if ((delimiter_ == '\t' || delimiter_ == no_delimiter) &&
            cell.find_first_of("\t\n\"") == std::string::npos) {
            cell = text::concat("\"", cell, "\"", spaces);
            return;
        }
        reader_->fail(reader_->line(),
                      text::concat("there is text after the quote that closes the cell from line ",
                                   std::to_string(line), "; write a quote inside a cell as two"));
    }

    /// If each line of what was just taken is a whole row, its quotes were text: so it is read in
    /// TSV, which is often not quoted, and elsewhere refused. Doubled quotes and indented lines
    /// show a true cell.
    bool split_swallowed_rows(int first_line) {
        const bool is_tsv = delimiter_ == '\t';
        if (written_.find('\n') >= written_.size() - 1 ||
            text::contains_any(written_, {"\"\"", is_tsv ? "\n\t" : ", "})) {
            return false;
        }
        int line = first_line;
        for (const auto written : text::split(written_, '\n')) {
            const auto cells = text::split(written, delimiter_);
            table_row row{line++, {cells.begin(), cells.end()}, false};
            if (row.filled() > 0 && cells.size() != width_) {
                unquoted_.clear();
                return false;
            }
            if (row.filled() > 0) {
                unquoted_.push_back(std::move(row));
            }
        }
        if (!is_tsv && unquoted_.size() > 2) {
            origin_->fail(
                first_line,
                text::concat(
                    "a quote here makes one cell of what look like whole rows. If it is text, put "
                    "the cell in quotes and double it; if it is one cell, add the first line sep=",
                    std::string(1, delimiter_)));
        }
        if (is_tsv && !std::exchange(has_noted_, true)) {
            origin_->warn(first_line, "the quote here is read as text, since whole rows follow it; "
                                      "if it is one cell, save the file as CSV");
        }
        unquoted_.resize(is_tsv ? unquoted_.size() : 0);
        return is_tsv;
    }

    text_reader* reader_;
    char delimiter_;
    bool has_quotes_;
    std::size_t width_ = 0;
    const row_origin* origin_ = nullptr;
    std::string written_;
    std::deque<table_row> unquoted_;
    bool has_noted_ = false;
};

std::vector<table_row> first_rows(std::string_view sample, char delimiter, bool has_quotes = true) {
    text_reader reader(std::string(sample), "", 1);
    row_splitter splitter(reader, delimiter, has_quotes);
    std::vector<table_row> rows;
    try {
        for (auto row = splitter.next(); row && rows.size() < sampled_rows; row = splitter.next()) {
            rows.push_back(std::move(*row));
        }
    } catch (const usage_error&) { // NOLINT(bugprone-empty-catch): the earlier rows are enough.
    }
    return rows;
}

std::pair<char, table_shape> best_delimiter(std::string_view sample, char likely, int line,
                                            const row_origin& origin) {
    const auto shape_with = [&](char delimiter) {
        return shape_of(first_rows(sample, delimiter), origin,
                        likely == '\t' && delimiter != likely);
    };
    const auto merit = [](const table_shape& shape) {
        return std::pair(shape.width > 1 ? shape.agreeing : 0, shape.width);
    };
    std::pair best(likely, shape_with(likely));
    bool tied = false;
    for (const char delimiter : {',', ';', '\t', '|'}) {
        const table_shape shape = delimiter == likely ? table_shape() : shape_with(delimiter);
        if (shape.width > 1 && merit(shape) == merit(best.second)) {
            tied = best.first != '\t';
        } else if (shape.width > 1 && merit(shape) > merit(best.second)) {
            best = {delimiter, shape};
            tied = false;
        }
    }
    if (tied) {
        origin.fail(line, "two delimiters fit this table equally well; name the right one in a "
                          "first line such as sep=;");
    }
    return best;
}

} // namespace

void read_table(text_reader& reader, char likely_delimiter, const row_origin& origin,
                const row_consumer& consume) {
    const std::string start = text::lower(reader.look_ahead(6));
    const bool declared = start.size() == 6 && start.starts_with("sep=") && start[5] == '\n';
    if (declared) {
        reader.take_line();
    }
    const auto sample = reader.look_ahead(std::size_t{256} * 1024);
    const bool is_named_as_table = likely_delimiter != '\0';
    const auto read_lines = [&] {
        row_splitter lines(reader, no_delimiter, likely_delimiter == ',');
        while (const auto row = lines.next()) {
            origin.begin_row(row->line, true);
            consume(json::string(row->cells[0]));
        }
    };
    const auto header = origin.options().header;
    if (!declared && !header.value_or(false) &&
        lacks_header(first_rows(sample, no_delimiter, is_named_as_table), origin)) {
        read_lines();
        return;
    }
    const auto [delimiter, shape] =
        declared ? std::pair(start[4], shape_of(first_rows(sample, start[4]), origin, false))
                 : best_delimiter(sample, is_named_as_table ? likely_delimiter : ',', reader.line(),
                                  origin);
    // Without a header, lines are split only if all of them split alike.
    if (header == false && !declared &&
        (shape.width == 1 ||
         (!is_named_as_table && shape.agreeing < first_rows(sample, delimiter).size()))) {
        read_lines();
        return;
    }
    row_splitter splitter(reader, delimiter);
    if (!declared) {
        splitter.guard_rows_of(shape.width, origin);
    }
    read_columns([&] { return splitter.next(); }, shape.titles, origin, consume);
}

} // namespace reprise::detail
