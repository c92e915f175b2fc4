// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/corrections.hpp>

#include "steps/files/input_rows.hpp"
#include "steps/files/result_columns.hpp"
#include "steps/review/cell_values.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

#include <set>
#include <unordered_map>

namespace reprise {
namespace detail {
namespace {

/// A workbook cuts a long text, and ends it with dots.
bool is_same_cell(const std::string& cell, const std::string& written) {
    constexpr std::size_t shortest_cut = 4000;
    return cell == written || (cell.size() > shortest_cut && cell.ends_with("...") &&
                               written.starts_with(cell.substr(0, cell.size() - 3)));
}

/// Finds the item of each row by its input columns.
class row_matcher {
public:
    /// `cells` holds each item's, in the order of the columns that the table has.
    explicit row_matcher(std::vector<std::vector<std::string>> cells) : cells_(std::move(cells)) {
        by_cell_.resize(cells_.empty() ? 0 : cells_[0].size());
        for (std::size_t item = 0; item < cells_.size(); ++item) {
            by_row_[text::join(cells_[item], "\x1f")].push_back(item);
            for (std::size_t column = 0; column < by_cell_.size(); ++column) {
                const auto [entry, is_new] =
                    by_cell_[column].emplace(start_of(cells_[item][column]), item);
                entry->second = is_new ? entry->second : std::nullopt;
            }
        }
    }

    /// Equal items are taken in their order. A row whose cells have changed is an item's if most
    /// of them have not, and one of those is that item's alone.
    std::optional<std::size_t> take(const std::vector<std::string>& row) {
        if (const auto equal = by_row_.find(text::join(row, "\x1f")); equal != by_row_.end()) {
            const std::size_t turn = turns_[equal->first]++;
            return equal->second[std::min(turn, equal->second.size() - 1)];
        }
        std::set<std::size_t> likely;
        for (std::size_t column = 0; column < by_cell_.size(); ++column) {
            const auto found = by_cell_[column].find(start_of(row[column]));
            if (found != by_cell_[column].end() && found->second &&
                2 * changed_cells(row, *found->second) < row.size()) {
                likely.insert(*found->second);
            }
        }
        return likely.size() == 1 ? std::optional(*likely.begin()) : std::nullopt;
    }

    std::size_t changed_cells(const std::vector<std::string>& row, std::size_t item) const {
        std::size_t changed = 0;
        for (std::size_t column = 0; column < row.size(); ++column) {
            changed += is_same_cell(row[column], cells_[item][column]) ? 0U : 1U;
        }
        return changed;
    }

private:
    static std::string start_of(const std::string& cell) { return cell.substr(0, 2000); }

    std::vector<std::vector<std::string>> cells_;
    std::unordered_map<std::string, std::vector<std::size_t>> by_row_;
    std::unordered_map<std::string, std::size_t> turns_;
    std::vector<std::unordered_map<std::string, std::optional<std::size_t>>> by_cell_;
};

class correction_reader {
public:
    correction_reader(const job_definition& job, const job_store& store, const std::string& job_id,
                      std::function<void(std::string_view)> on_note)
        : job_(&job), layout_(store.step_names(job_id)), on_note_(std::move(on_note)) {
        store.for_each_history(job_id, [&](const item_history& history) {
            layout_.take_in(history.result);
            items_.push_back({history.result, history.replaced});
        });
        // If no item has such an output yet, the person has had to add the column.
        for (const step& one : job.steps) {
            const auto schema = one.schema ? one.schema->document() : text::json_view();
            for (const auto& field : schema["properties"].members()) {
                layout_.add_field(one.name, field.key());
            }
            if (schema["properties"].members().empty()) {
                layout_.add_field(one.name, "");
            }
        }
    }

    void read_row(const json::object& row, const std::string& place) {
        if (!matcher_) {
            read_header(row, place);
        }
        std::vector<std::string> cells;
        cells.reserve(inputs_.size());
        for (const result_column& column : inputs_) {
            cells.push_back(comparable_cell(row.if_contains(column.name)));
        }
        const auto index = matcher_->take(cells);
        if (!index) {
            throw usage_error(place + ": no item that has ended has this row's input. Give this "
                                      "job's own table, and change only its output columns");
        }
        rows_with_new_input_ += matcher_->changed_cells(cells, *index) > 0 ? 1U : 0U;
        for (const step& one : job_->steps) {
            read_output(row, place, items_[*index], one);
        }
    }

    std::vector<amendment> finish() && {
        if (rows_with_new_input_ > 0) {
            note(text::concat("warning: the input columns of ",
                              text::count_of(rows_with_new_input_, "row"),
                              " differ from the job's; only outputs are taken"));
        }
        if (older_rows_ > 0) {
            note(text::concat("This table was written before the corrections of ",
                              text::count_of(older_rows_, "row"),
                              ", which stay. To undo one, write the table again"));
        }
        return std::move(amendments_);
    }

private:
    struct ended_item {
        item_result result;
        json::object replaced;
        std::map<std::string, std::size_t> amendments{}; ///< For a step, the index of its own.
    };

    void note(const std::string& line) const {
        if (on_note_) {
            on_note_(line);
        }
    }

    /// The reader gives the names in lower case.
    void read_header(const json::object& row, const std::string& place) {
        std::set<std::string> known{"status", "error", std::string(probability_column),
                                    std::string(amended_column)};
        std::vector<std::string> output_names;
        bool has_input = false;
        for (result_column& column : layout_.columns()) {
            output_names.insert(output_names.end(), column.step ? 1 : 0, column.name);
            has_input = has_input || !column.step;
            column.name = text::lower(text::trim(column.name));
            known.insert(column.name);
            if (row.contains(column.name)) {
                (column.step ? outputs_ : inputs_).push_back(std::move(column));
            }
        }
        if (outputs_.empty() || (has_input && inputs_.empty())) {
            throw usage_error(text::concat(
                place, ": the table needs the job's input columns, and one of its output columns: ",
                text::clip(text::join(output_names, ", "), 300)));
        }
        for (const auto& cell : row) {
            if (!known.contains(cell.key())) {
                note(text::concat("The column '", text::clip(cell.key(), 80),
                                  "' is not the job's, and is ignored"));
            }
        }
        std::vector<std::vector<std::string>> cells;
        for (const ended_item& item : items_) {
            auto& own = cells.emplace_back();
            for (const result_column& column : inputs_) {
                own.push_back(comparable_cell(column.part_of(item.result.item)));
            }
        }
        matcher_.emplace(std::move(cells));
    }

    void read_output(const json::object& row, const std::string& place, ended_item& item,
                     const step& one) {
        const auto is_filled = [&](const result_column& column) {
            return column.step == one.name &&
                   !comparable_cell(row.if_contains(column.name)).empty();
        };
        const auto filled = std::ranges::find_if(outputs_, is_filled);
        if (filled == outputs_.end()) {
            return;
        }
        const json::value& current = layout_.shown(item.result, *filled);
        // What another person has corrected since this table was written must not be undone.
        const bool is_older = item.replaced.contains(one.name) &&
                              comparable_cell(row.if_contains(amended_column)) != "true";
        const json::value& as_written = is_older ? item.replaced.at(one.name) : current;
        json::value output = current;
        std::vector<std::string> changes;
        bool keeps_later = false;
        for (const result_column& column : outputs_) {
            const json::value* cell = row.if_contains(column.name);
            const std::string typed = comparable_cell(cell);
            if (column.step != one.name ||
                is_same_cell(typed, comparable_cell(column.part_of(current)))) {
                continue;
            }
            if (is_same_cell(typed, comparable_cell(column.part_of(as_written)))) {
                keeps_later = true;
                continue;
            }
            const json::value before = output;
            const std::string written = cell != nullptr ? text::to_plain_text(*cell) : "";
            if (one.yields_json || column.field) {
                put_cell(written, column.field, one.schema, output);
            } else {
                output = written;
            }
            if (output != before) {
                changes.push_back(text::concat(column.name, " is now ",
                                               shown(column.part_of(output)), ", and was ",
                                               shown(column.part_of(current))));
            }
        }
        older_rows_ += keeps_later ? 1U : 0U;
        if (!changes.empty()) {
            add({item.result.id, one.name, std::move(output), place}, item, changes);
        }
    }

    static std::string shown(const json::value* value) {
        return value != nullptr && !value->is_null() ? text::clip(to_json_text(*value), 80)
                                                     : "blank";
    }

    void add(amendment made, ended_item& item, const std::vector<std::string>& changes) {
        const auto [earlier, is_new] = item.amendments.emplace(made.step, amendments_.size());
        if (is_new) {
            note(text::concat(text::clip(made.item_id, 40), ": ", text::join(changes, "; ")));
            amendments_.push_back(std::move(made));
        } else if (amendments_[earlier->second].output != made.output) {
            throw usage_error(text::concat(made.place, ": this item has another correction at ",
                                           amendments_[earlier->second].place));
        }
    }

    const job_definition* job_;
    result_columns layout_;
    std::function<void(std::string_view)> on_note_;
    std::vector<ended_item> items_;
    std::vector<result_column> inputs_; // Those that the table has.
    std::vector<result_column> outputs_;
    std::optional<row_matcher> matcher_;
    std::vector<amendment> amendments_;
    std::size_t rows_with_new_input_ = 0;
    std::size_t older_rows_ = 0;
};

} // namespace
} // namespace detail

std::vector<amendment> read_corrections(const std::filesystem::path& table,
                                        const job_definition& job, const job_store& store,
                                        const std::string& job_id, input_options options) {
    detail::correction_reader reader(job, store, job_id, options.on_note);
    const auto place = std::make_shared<detail::row_place>();
    options.header = true;
    options.fields = {"*"};
    detail::rows_of(table, detail::row_options_of(std::move(options), place))([&](json::value row) {
        const std::string where = text::concat(place->file, ":", std::to_string(place->line));
        if (!place->has_columns || !row.is_object()) {
            throw usage_error(table.string() + ": expected the job's table, as --table writes it");
        }
        reader.read_row(row.get_object(), where);
    });
    return std::move(reader).finish();
}

} // namespace reprise
