// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/batch_step.hpp>

#include "store/store_records.hpp"

/// The keys under which a task keeps what its steps have done, and what they say of a step.
namespace reprise::detail {

/// The step of setup, if there is one, whose output is the job's items.
inline constexpr const char* input_step_name = "map.input";

/// Whether `key` is the step's name, or that of a part of it.
inline bool is_part_of(std::string_view key, std::string_view step_name) noexcept {
    return key.starts_with(step_name) &&
           (key.size() == step_name.size() || key[step_name.size()] == '/');
}

/// Where a step's output is stored until its checks have passed.
inline std::string unchecked_key(std::string_view step_name) {
    return std::string(step_name) + "/(unchecked)";
}

/// The failed attempts of a step in the task's present round.
inline std::vector<attempt_record> attempts_of(const task_record& task, std::string_view key) {
    std::vector<attempt_record> own;
    for (const auto& attempt : task.attempts) {
        if (attempt.round == task.round && attempt.step == key) {
            own.push_back(attempt.record);
        }
    }
    return own;
}

/// The failure that a step is told of when a dead letter is retried; empty otherwise.
inline std::string inherited_context(const task_record& task, std::string_view key) {
    const last_failure& last = task.progress.failure;
    return last.is_retried && is_part_of(key, last.step) ? last.message : std::string();
}

/// Whether an item that reaches the step is parked for a batch.
inline bool runs_as_batch(const step& one) noexcept {
    return one.batch && one.batch->takes_new_items;
}

/// The same for one task, which may have left the batch when its time ran out.
inline bool goes_to_batch(const task_record& task, const step& one) {
    return runs_as_batch(one) && !task.progress.marks(one.name).is_online;
}

} // namespace reprise::detail
