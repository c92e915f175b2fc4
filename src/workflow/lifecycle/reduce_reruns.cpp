// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/reduce_reruns.hpp"

#include "store/failure_cause.hpp"
#include "store/job_notes.hpp"
#include "store/sql/task_rows.hpp"
#include "workflow/task/task_writer.hpp"

namespace reprise::detail {
namespace {

std::optional<task_record> reduce_task(store_backend& store) {
    std::optional<task_record> found;
    task_filter reduce;
    reduce.stage = job_stage::reduce;
    for_each_task(store, reduce, [&](task_record& task) { found = std::move(task); });
    return found;
}

/// An item that fails again has the same result, whatever its error now says.
std::string digest_of_results(store_backend& store) {
    std::string digest = "none";
    for_each_task(store, {}, [&](const task_record& task) {
        const item_result& result = task.result;
        if (!task.listed) {
            return;
        }
        std::string all =
            text::concat(digest, result.id, to_string(result.status), to_json_text(result.output));
        for (const auto& output : task.progress.outputs()) {
            all += result.status < item_status::failed ? to_json_text(output.second) : "";
        }
        digest = stable_hash(all);
    });
    return digest;
}

} // namespace

void reopen_items(job_context& job, store_backend& store) {
    job.record.standing = store.hold_job();
    if (notes::results_at_reduce.read(store).empty() && reduce_task(store)) {
        notes::results_at_reduce.save(store, digest_of_results(store));
    }
    job.record.standing.stage = std::min(job.stage(), job_stage::items);
    save_standing(store, job.record.standing);
}

void force_reduce(job_context& job, store_backend& store) {
    if (reduce_task(store)) {
        notes::results_at_reduce.save(store, "forced");
    }
    reopen_items(job, store);
}

void queue_reduce(job_context& job, store_backend& store) {
    auto task = reduce_task(store);
    if (!task) {
        task_record added;
        added.stage = job_stage::reduce;
        added.listed = false;
        added.result.id = "reduce";
        store.queue().add(added);
        return;
    }
    const std::string seen = notes::results_at_reduce.read(store);
    const bool is_stale = !seen.empty() && seen != digest_of_results(store);
    if (is_stale && notes::skips_reduce.read(store)) {
        return;
    }
    notes::results_at_reduce.save(store, "");
    if (is_stale) {
        for (const step& one : job.definition.reduce) {
            ++task->progress.edit(one.name).reruns;
        }
        job.note = "Reduce runs again.";
    }
    if (is_stale || task->state != task_state::ended) {
        requeue_ended(store, *task, is_stale);
    }
}

} // namespace reprise::detail
