// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/result_table.hpp>

#include <reprise/steps/file_draft.hpp>

#include "steps/files/result_columns.hpp"
#include "table/table_writer.hpp"
#include "text/ascii.hpp"

#include <unistd.h>

namespace reprise {
namespace {

void write_row(const detail::result_columns& layout,
               const std::vector<detail::result_column>& columns, const item_result& result,
               detail::table_writer& table) {
    std::vector<const json::value*> cells;
    cells.reserve(columns.size() + 4);
    for (const auto& column : columns) {
        cells.push_back(column.part_of(layout.shown(result, column)));
    }
    json::object ending{{"status", to_string(result.status)},
                        {"error", error_for_people(result.error)}};
    if (const auto least = result.least_probability()) {
        ending[detail::probability_column] = *least;
    }
    if (result.times_amended > 0) {
        ending[detail::amended_column] = result.times_amended;
    }
    for (const std::string& name : layout.ending_names()) {
        cells.push_back(ending.if_contains(name));
    }
    table.add_row(cells);
}

json::array header_of(const detail::result_columns& layout) {
    json::array names;
    for (const auto& column : layout.columns()) {
        names.emplace_back(column.name);
    }
    for (const std::string& name : layout.ending_names()) {
        names.emplace_back(name);
    }
    return names;
}

std::string write_results(const job_store& store, const std::string& job_id,
                          detail::table_opener open, const std::filesystem::path& file) {
    detail::result_columns layout(store.step_names(job_id));
    store.for_each_result(job_id, [&](const item_result& result) { layout.take_in(result); });
    // A job that is running may bring a new field between the two readings.
    for (detail::result_columns seen = layout;; layout = seen) {
        const auto table = open(file);
        const json::array header = header_of(layout);
        std::vector<const json::value*> cells;
        std::ranges::transform(header, std::back_inserter(cells),
                               [](const auto& name) { return &name; });
        table->add_row(cells);
        const auto columns = layout.columns();
        store.for_each_result(job_id, [&](const item_result& result) {
            seen.take_in(result);
            write_row(layout, columns, result, *table);
        });
        if (header_of(seen) == header) {
            return table->finish();
        }
    }
}

} // namespace

result_table::result_table(std::filesystem::path file) : file_(std::move(file)) {
    detail::table_opener_for(file_);
    std::error_code ignored;
    errno = EISDIR;
    if (is_directory(file_, ignored) ||
        ::access(absolute(file_).parent_path().c_str(), W_OK) != 0) {
        throw usage_error(text::concat("cannot write to ", file_.string(), ": ",
                                       std::generic_category().message(errno)));
    }
}

std::string result_table::write(const job_store& store, const std::string& job_id) const {
    try {
        file_draft draft(file_);
        const std::string note =
            write_results(store, job_id, detail::table_opener_for(file_), draft.path());
        draft.commit();
        return note.empty() ? "" : text::concat("warning: ", file_.string(), ": ", note);
    } catch (const usage_error&) {
        throw;
    } catch (const std::system_error& error) {
        throw std::system_error(error.code(), "cannot write to " + file_.string());
    } catch (const std::runtime_error& error) {
        throw std::runtime_error(
            text::concat("cannot write to ", file_.string(), ": ", error.what()));
    }
}

} // namespace reprise
