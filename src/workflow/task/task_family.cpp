// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/task_family.hpp"

#include "store/sql/task_rows.hpp"
#include "text/json/json_view.hpp"

namespace reprise::detail {
namespace {

constexpr std::string_view finally_suffix = "/finally";

void add_child(store_backend& store, task_record child, std::int64_t parent) {
    store.queue().add(child);
    save_family(store, child.number, family_record{parent, 0, false});
}

task_record finally_of(const task_record& task) {
    task_record finally = graph_task(task.result.item);
    if (const auto& value = task.progress.for_finally) {
        finally.result.item.as_object()["value"] = *value;
    }
    finally.result.id = text::concat(task.result.id, finally_suffix);
    return finally;
}

/// The store does not have `ending` as it is yet.
void add_finally(store_backend& store, std::int64_t number, const task_record& ending) {
    task_filter one;
    one.number = number;
    task_record finally;
    for_each_task(store, one, [&](task_record& task) {
        finally = finally_of(number == ending.number ? ending : task);
    });
    finally.listed = false;
    add_child(store, std::move(finally), number);
}

} // namespace

task_record graph_task(json::value item) {
    task_record task;
    task.kind = text::json_view(item)["kind"].string();
    task.result.item = std::move(item);
    return task;
}

bool is_finally(const task_record& task) {
    return !task.kind.empty() && task.result.id.ends_with(finally_suffix);
}

void end_in_graph(store_backend& store, const task_record& task,
                  std::span<const json::value> spawned, bool has_finally) {
    store.hold_job();
    family_record family = read_family(store, task.number).value_or(family_record());
    for (const auto& item : spawned) {
        add_child(store, graph_task(item), task.number);
        ++family.open_children;
    }
    family.finally_due =
        has_finally && !is_finally(task) && task.result.status == item_status::completed;
    // A task that has nothing left to wait for frees its parent, and so on upwards.
    std::int64_t number = task.number;
    while (family.open_children == 0 && !family.finally_due) {
        save_family(store, number, std::nullopt);
        number = family.parent;
        if (number == 0) {
            return;
        }
        family = read_family(store, number).value();
        --family.open_children;
    }
    if (family.open_children == 0) {
        add_finally(store, number, task);
        family = {family.parent, 1, false};
    }
    save_family(store, number, family);
}

} // namespace reprise::detail
