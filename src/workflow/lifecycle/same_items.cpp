// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/run_job.hpp>

#include "store/failure_cause.hpp"
#include "store/sql/task_rows.hpp"
#include "store/store_backend.hpp"
#include "workflow/lifecycle/item_spool.hpp"

namespace reprise {

bool has_same_items(job_definition& job, const job_store& store, const std::string& job_id) {
    if (!job.items || (!job.setup.empty() && !job.items_are_piped)) {
        return true;
    }
    const auto spool = std::make_shared<const detail::item_spool>(job);
    job.items = [spool](const std::function<bool(json::value)>& add) { spool->replay(add); };
    const auto add_to = [](std::string& digest, const json::value& item) {
        digest = detail::stable_hash(digest + to_json_text(item));
    };
    const auto backend = detail::open_store(store, false);
    const auto found = detail::require_job(backend.get(), store, job_id);
    backend->begin_reading();
    detail::task_filter first;
    first.limit = job.graph.empty() ? first.limit : spool->size(); // The rest were spawned.
    first.with_outputs = false;
    std::string stored;
    std::vector<bool> is_forgotten;
    detail::for_each_task(*backend, first, [&](detail::task_record& task) {
        is_forgotten.push_back(!task.listed);
        if (task.listed) {
            add_to(stored, task.result.item);
        }
    });
    // The input may still have the items that were forgotten, or not.
    const auto is_given = [&](bool has_forgotten) {
        std::string given;
        std::size_t place = 0;
        spool->replay([&](const json::value& item) {
            if (!has_forgotten || place >= is_forgotten.size() || !is_forgotten[place]) {
                add_to(given, item);
            }
            ++place;
            return true;
        });
        return given == stored;
    };
    return is_given(false) || (std::ranges::count(is_forgotten, true) > 0 && is_given(true)) ||
           (job.items_are_piped && spool->size() == 0) ||
           (stored.empty() && found.standing.stage == detail::job_stage::setup);
}

} // namespace reprise
