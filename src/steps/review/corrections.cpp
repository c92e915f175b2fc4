// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/corrections.hpp>

#include "steps/files/input_rows.hpp"
#include "steps/files/result_columns.hpp"
#include "steps/review/cell_values.hpp"
#include "steps/review/row_matcher.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

#include <set>

namespace reprise {
namespace detail {
namespace {

struct placed_row {
    json::object cells; ///< By the names of the columns in lower case.
    std::string place;

    const json::value* at(std::string_view column) const {
        return cells.if_contains(text::lower(text::trim(column)));
    }
    std::string text_at(std::string_view column) const { return comparable_cell(at(column)); }
};

/// What a row would change, if it were that of one item.
struct row_changes {
    std::vector<amendment> amendments;
    std::vector<std::string> notes; ///< One for each cell.
    bool is_older = false;          ///< It has a cell that was corrected after it was written.
};

std::string shown(const json::value* value) {
    return value != nullptr && !value->is_null() ? text::clip(to_json_text(*value), 80) : "blank";
}

class correction_reader {
public:
    correction_reader(const job_definition& job, const job_store& store, const std::string& job_id,
                      std::function<void(std::string_view)> on_note)
        : job_(&job), layout_(store.step_names(job_id)), on_note_(std::move(on_note)) {
        store.for_each_history(job_id, [&](const item_history& history) {
            layout_.take_in(history.result);
            items_.push_back(history);
            items_.back().attempts.clear();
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

    std::vector<amendment> read(const std::vector<placed_row>& rows) {
        const row_matcher matcher = read_header(rows.front());
        // Among equal items, the rows that are unchanged find theirs first.
        std::vector<const placed_row*> edited;
        for (const placed_row& row : rows) {
            if (!take(row, matcher, true)) {
                edited.push_back(&row);
            }
        }
        for (const placed_row* row : edited) {
            take(*row, matcher, false);
        }
        if (older_rows_ > 0) {
            note(text::concat("This table was written before the corrections of ",
                              text::count_of(older_rows_, "row"),
                              ", which stay. To undo one, write the table again"));
        }
        return std::move(amendments_);
    }

private:
    void note(const std::string& line) const {
        if (on_note_) {
            on_note_(line);
        }
    }

    row_matcher read_header(const placed_row& row) {
        std::set<std::string> known{"status", "error", std::string(probability_column),
                                    std::string(amended_column)};
        std::vector<std::string> output_names;
        bool has_input = false;
        for (const result_column& column : layout_.columns()) {
            output_names.insert(output_names.end(), column.step ? 1 : 0, column.name);
            has_input = has_input || !column.step;
            known.insert(text::lower(text::trim(column.name)));
            if (row.at(column.name) != nullptr) {
                (column.step ? outputs_ : inputs_).push_back(column);
            }
        }
        if (outputs_.empty() || (has_input && inputs_.empty())) {
            throw usage_error(text::concat(
                row.place,
                ": the table needs the job's input columns, and one of its output columns: ",
                text::clip(text::join(output_names, ", "), 300)));
        }
        for (const auto& cell : row.cells) {
            if (!known.contains(cell.key())) {
                note(text::concat("The column '", text::clip(cell.key(), 80),
                                  "' is not the job's, and is ignored"));
            }
        }
        std::vector<row_matcher::cells> cells;
        for (const item_history& item : items_) {
            auto& own = cells.emplace_back();
            for (const result_column& column : inputs_) {
                own.push_back(comparable_cell(column.part_of(item.result.item)));
            }
        }
        const auto id = std::ranges::find(inputs_, "id", &result_column::name);
        return {std::move(cells),
                id != inputs_.end() ? std::optional(static_cast<std::size_t>(id - inputs_.begin()))
                                    : std::nullopt};
    }

    /// Gives the row the free item that it changes least. Returns whether it has.
    bool take(const placed_row& row, const row_matcher& matcher, bool only_if_unchanged) {
        row_matcher::cells cells;
        std::ranges::transform(
            inputs_, std::back_inserter(cells),
            [&](const result_column& column) { return row.text_at(column.name); });
        const auto candidates = matcher.items_for(cells);
        if (candidates.empty()) {
            throw usage_error(row.place +
                              ": no item that has ended has this row's input. Give this "
                              "job's own table, and change only its output columns");
        }
        std::optional<std::pair<std::size_t, row_changes>> best;
        for (auto item = candidates.begin();
             item != candidates.end() && !(best && best->second.notes.empty()); ++item) {
            if (taken_at_.contains(*item)) {
                continue;
            }
            if (auto changes = changes_to(items_[*item], row);
                !best || changes.notes.size() < best->second.notes.size()) {
                best.emplace(*item, std::move(changes));
            }
        }
        if (!best) {
            throw usage_error(text::concat(row.place, ": this item has another row at ",
                                           taken_at_.at(candidates.front())));
        }
        auto& [item, changes] = *best;
        if (only_if_unchanged && !changes.notes.empty()) {
            return false;
        }
        if (!changes.notes.empty()) {
            require_one_reading(row, candidates, changes);
            note(text::concat(text::clip(items_[item].result.id, 40), ": ",
                              text::join(changes.notes, "; ")));
        }
        if (matcher.changed_cells(cells, item) > 0) {
            note(text::concat("warning: ", row.place,
                              ": its input differs from the job's; only outputs are taken"));
        }
        taken_at_[item] = row.place;
        older_rows_ += changes.is_older ? 1U : 0U;
        std::ranges::move(changes.amendments, std::back_inserter(amendments_));
        return true;
    }

    void require_one_reading(const placed_row& row, const std::vector<std::size_t>& candidates,
                             const row_changes& changes) const {
        const item_result& first = items_[candidates.front()].result;
        if (std::ranges::any_of(candidates, [&](std::size_t other) {
                return items_[other].result.item != first.item;
            })) {
            throw usage_error(
                row.place +
                ": several items have this row's input; keep the columns that tell them apart");
        }
        // Then its earlier steps' cells may be those of the run that failed.
        const bool has_rerun = text::is_one_of(row.text_at("status"), {"failed", "exhausted"}) &&
                               candidates.size() == 1 && first.status == item_status::completed &&
                               first.times_amended == 0;
        if (has_rerun && (row.text_at("status") == "exhausted" ||
                          changes.amendments.front().step != job_->steps.back().name)) {
            throw usage_error(row.place + ": this item has run again since the table was written; "
                                          "remove the row, or write the table again");
        }
    }

    row_changes changes_to(const item_history& item, const placed_row& row) const {
        row_changes changes;
        const double times = text::parse_number(row.text_at(amended_column)).value_or(0);
        const json::value* earlier =
            times >= 0 && times < static_cast<double>(item.before_amendments.size())
                ? &item.before_amendments[static_cast<std::size_t>(times)]
                : nullptr;
        for (const step& one : job_->steps) {
            const auto filled = std::ranges::find_if(outputs_, [&](const result_column& column) {
                return column.step == one.name && !row.text_at(column.name).empty();
            });
            if (filled == outputs_.end()) {
                continue;
            }
            const json::value& current = layout_.shown(item.result, *filled);
            const std::size_t noted = changes.notes.size();
            json::value output = with_cells(
                row, one, current,
                earlier != nullptr ? text::json_view(*earlier)[one.name].copy() : current, changes);
            if (item.result.status == item_status::exhausted &&
                row.text_at("status") == "completed" && &one == &job_->steps.back()) {
                changes.notes.emplace_back("it is accepted");
            }
            if (changes.notes.size() > noted) {
                changes.amendments.push_back(
                    {item.result.id, one.name, std::move(output), row.place});
            }
        }
        return changes;
    }

    /// `as_written` is the output that the table showed. A cell that still shows it is no
    /// correction, whatever has become of the output since.
    json::value with_cells(const placed_row& row, const step& one, const json::value& current,
                           const json::value& as_written, row_changes& changes) const {
        json::value output = current;
        for (const result_column& column : outputs_) {
            const json::value* cell = row.at(column.name);
            if (column.step != one.name || cell == nullptr) {
                continue;
            }
            const std::string typed = text::to_plain_text(*cell);
            json::value changed = output;
            if (shows(cell, column.part_of(current))) {
                // In an output that a person writes from nothing, a blank cell may be a null.
                if (current.is_null() && column.field && one.schema) {
                    put_cell(typed, column.field, one.schema, changed);
                    output = text::json_view(changed)[*column.field] ? output : changed;
                }
                continue;
            }
            if (shows(cell, column.part_of(as_written))) {
                changes.is_older = true;
                continue;
            }
            if (one.yields_json || column.field) {
                put_cell(typed, column.field, one.schema, changed);
            } else {
                changed = typed;
            }
            if (changed != output) {
                output = std::move(changed);
                changes.notes.push_back(text::concat(column.name, " is now ",
                                                     shown(column.part_of(output)), ", and was ",
                                                     shown(column.part_of(current))));
            }
        }
        return output;
    }

    const job_definition* job_;
    result_columns layout_;
    std::function<void(std::string_view)> on_note_;
    std::vector<item_history> items_;
    std::vector<result_column> inputs_; // Those that the table has.
    std::vector<result_column> outputs_;
    std::map<std::size_t, std::string> taken_at_; // The place of each item's row.
    std::vector<amendment> amendments_;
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
    std::vector<detail::placed_row> rows;
    detail::rows_of(table, detail::row_options_of(std::move(options), place))([&](json::value row) {
        if (!place->has_columns || !row.is_object()) {
            throw usage_error(table.string() + ": expected the job's table, as --table writes it");
        }
        rows.push_back({std::move(row.get_object()),
                        text::concat(place->file, ":", std::to_string(place->line))});
    });
    if (rows.empty()) {
        throw usage_error(table.string() +
                          ": it has no rows; in a workbook, name their sheet with --sheet");
    }
    return reader.read(rows);
}

} // namespace reprise
