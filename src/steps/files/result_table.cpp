// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/result_table.hpp>

#include <reprise/steps/file_draft.hpp>

#include "table/table_writer.hpp"
#include "text/json/json_view.hpp"

#include <unistd.h>

#include <set>

namespace reprise {
namespace {

/// The columns of the items, or of one step's outputs, in the order in which they first appear.
class column_group {
public:
    /// With `qualifies`, every field has the group's name before its own.
    explicit column_group(std::string name, bool qualifies = false)
        : name_(std::move(name)), qualifies_(qualifies) {}

    const std::string& name() const noexcept { return name_; }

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
        std::ranges::for_each(fields_, [&](const auto& field) {
            add(text::concat(qualifies_ ? name_ + "." : "", field.key()));
        });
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
    std::string name_;
    bool qualifies_;
    json::object fields_;
    bool has_whole_ = false; // Some value is no object.
};

class result_columns {
public:
    explicit result_columns(const std::vector<std::string>& steps)
        : last_step_(steps.empty() ? "" : steps.back()) {
        std::ranges::for_each(steps, [&](const std::string& name) { add_step(name); });
    }

    void take_in(const item_result& result) {
        items_.take_in(result.item);
        outputs_.take_in(shown_output(result));
        for (const auto& output : result.steps) {
            if (column_group* group = add_step(output.key())) {
                group->take_in(output.value());
            }
        }
    }

    std::size_t size() const noexcept {
        std::size_t all = items_.size() + outputs_.size();
        for (const auto& group : earlier_) {
            all += group.size();
        }
        return all;
    }

    void write_header(detail::table_writer& table) const {
        json::array names;
        json::array last_names; // The last step has the first claim to a name.
        std::set<std::string> taken{"status", "error"};
        items_.add_names(names, taken);
        outputs_.add_names(last_names, taken);
        for (const auto& group : earlier_) {
            group.add_names(names, taken);
        }
        names.insert(names.end(), last_names.begin(), last_names.end());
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
        for (const auto& group : earlier_) {
            const json::value* output = result.steps.if_contains(group.name());
            group.add_cells(output != nullptr ? *output : nothing_, cells);
        }
        outputs_.add_cells(shown_output(result), cells);
        cells.insert(cells.end(), {&status, &error});
        table.add_row(cells);
    }

private:
    /// An invalid value would pass for a valid one, unless the job has asked for it.
    const json::value& shown_output(const item_result& result) const {
        return result.is_accepted ? result.output : nothing_;
    }

    /// Null for the last step, and for one that has no name of its own.
    column_group* add_step(std::string_view name) {
        if (name == last_step_ || (name.starts_with("step_") && text::all_digits(name.substr(5)))) {
            return nullptr;
        }
        const auto found = std::ranges::find(earlier_, name, &column_group::name);
        return found != earlier_.end() ? &*found : &earlier_.emplace_back(std::string(name), true);
    }

    std::string last_step_;
    column_group items_{"item"};
    std::vector<column_group> earlier_;
    column_group outputs_{"output"};
    json::value nothing_;
};

std::string write_results(const job_store& store, const std::string& job_id,
                          detail::table_opener open, const std::filesystem::path& file) {
    result_columns columns(store.step_names(job_id));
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
