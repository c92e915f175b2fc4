// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/result_table.hpp>

#include <reprise/steps/file_draft.hpp>

#include "table/table_writer.hpp"
#include "text/json/json_view.hpp"

#include <unistd.h>

#include <set>

namespace reprise {
namespace {

/// The columns of the items, or of the outputs, in the order in which they first appear.
class column_group {
public:
    explicit column_group(const char* name) : name_(name) {}

    void take_in(const json::value& value) {
        has_whole_ = has_whole_ || !(value.is_object() || value.is_null());
        for (const auto& member : text::json_view(value).members()) {
            fields_.emplace(member.key(), nullptr);
        }
    }

    std::size_t size() const noexcept { return fields_.size() + (has_whole_ ? 1 : 0); }

    /// A name that is taken gets the group's before it.
    void add_names(json::array& header, std::set<std::string>& taken) const {
        const auto add = [&](const std::string& own) {
            std::string name = own;
            for (int use = 1; !taken.insert(text::lower(name)).second; ++use) {
                name = text::concat(name_, ".", own, use > 1 ? " " + std::to_string(use) : "");
            }
            header.emplace_back(name);
        };
        std::ranges::for_each(fields_, [&](const auto& field) { add(field.key()); });
        if (has_whole_) {
            add(name_);
        }
    }

    void add_cells(const json::value& value, std::vector<const json::value*>& cells) const {
        for (const auto& field : fields_) {
            cells.push_back(text::json_view(value)[field.key()].get());
        }
        if (has_whole_) {
            cells.push_back(value.is_object() ? nullptr : &value);
        }
    }

private:
    const char* name_;
    json::object fields_;
    bool has_whole_ = false; // Some value is no object.
};

class result_columns {
public:
    void take_in(const item_result& result) {
        items_.take_in(result.item);
        outputs_.take_in(result.output);
    }

    std::size_t size() const noexcept { return items_.size() + outputs_.size(); }

    void write_header(detail::table_writer& table) const {
        json::array names;
        std::set<std::string> taken{"status", "error"};
        items_.add_names(names, taken);
        outputs_.add_names(names, taken);
        names.insert(names.end(), {"status", "error"});
        std::vector<const json::value*> cells;
        std::ranges::transform(names, std::back_inserter(cells),
                               [](const auto& name) { return &name; });
        table.add_row(cells);
    }

    void write_row(const item_result& result, detail::table_writer& table) const {
        const json::value status(to_string(result.status));
        const json::value error(error_for_people(result.error));
        std::vector<const json::value*> cells;
        items_.add_cells(result.item, cells);
        outputs_.add_cells(result.output, cells);
        cells.insert(cells.end(), {&status, &error});
        table.add_row(cells);
    }

private:
    column_group items_{"item"};
    column_group outputs_{"output"};
};

std::string write_results(const job_store& store, const std::string& job_id,
                          detail::table_opener open, const std::filesystem::path& file) {
    result_columns columns;
    store.for_each_result(job_id, [&](const item_result& result) { columns.take_in(result); });
    // A job that is running may bring a new field between the two readings.
    for (result_columns seen = columns;; columns = seen) {
        const auto table = open(file);
        columns.write_header(*table);
        store.for_each_result(job_id, [&](const item_result& result) {
            seen.take_in(result);
            columns.write_row(result, *table);
        });
        if (seen.size() == columns.size()) {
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
