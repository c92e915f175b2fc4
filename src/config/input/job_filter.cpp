// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/workflow_file.hpp>

#include "config/input/item_filter.hpp"
#include "config/input/item_values.hpp"
#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"

namespace reprise {

item_predicate filter_for_job(std::string_view expression, const job_store& store,
                              const std::string& job_id) {
    config::item_filter filter;
    try {
        filter = config::parse_filter(expression);
    } catch (const std::invalid_argument& refusal) {
        throw usage_error(text::concat("bad filter: ", refusal.what()));
    }
    const auto backend = detail::open_store(store, false);
    detail::require_job(backend.get(), store, job_id);
    backend->begin_reading();
    // With a misspelt field, == would choose no item, and != every one.
    bool has_items = false;
    detail::task_filter page;
    page.limit = 256;
    page.with_outputs = false;
    for (std::int64_t before = -1; !filter.fields.empty() && page.after != before;) {
        before = page.after;
        detail::for_each_task(
            *backend, detail::task_filter(page), [&](const detail::task_record& task) {
                page.after = task.number;
                has_items = has_items || task.listed;
                std::erase_if(filter.fields, [&](const std::string& field) {
                    return task.listed && config::field_of_item(task.result.item, field) != nullptr;
                });
            });
    }
    if (has_items && !filter.fields.empty()) {
        throw usage_error(text::concat("no item of the job '", job_id, "' has the field '",
                                       filter.fields[0], "'"));
    }
    return filter.admits;
}

} // namespace reprise
