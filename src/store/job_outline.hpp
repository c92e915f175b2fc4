// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

#include <string>
#include <vector>

namespace reprise::detail {

struct outlined_step {
    std::string name;
    bool asks_model = false;
    bool yields_json = false;
    bool accepts_invalid = true;
    bool accepts_no_answer = true;
    std::string schema_digest{};
};

/// What a reader of the store must know of a job's definition. It is kept as a note, and is empty
/// for an earlier release's job whose source cannot be read.
struct job_outline {
    std::vector<outlined_step> setup;
    std::vector<outlined_step> steps;
    std::vector<outlined_step> reduce;
    bool had_several_steps = false; ///< Before the job was changed.

    std::string to_text() const;
    static job_outline from_text(std::string_view stored);

    /// Null if no stage has such a step.
    const outlined_step* find(std::string_view name) const;

    /// What a stored answer of that step has as its `answer_key::schema`. It is never empty.
    std::string schema_of(std::string_view name) const;

    /// Whether a result has `steps`, for which its task must be read with its outputs.
    bool shows_steps() const noexcept { return steps.size() != 1 || had_several_steps; }

    /// Fills in `steps` and `is_accepted` of an ended item's result.
    void complete_result(task_record& task) const;
};

job_outline read_outline(store_backend& store, const job_record& job);

/// Fills in `unaccepted`, `setup` and `reduce`.
void complete_status(store_backend& store, const job_outline& outline, job_status& status);

} // namespace reprise::detail
