// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/access.hpp"
#include "workflow/job_context.hpp"
#include "workflow/task/step_keys.hpp"

namespace reprise::detail {

/// A task that this process has claimed, with what it has yet to store.
struct running_task {
    running_task(job_context& its_job, task_record its_record)
        : job(&its_job), record(std::move(its_record)), began(its_job.now()) {}

    job_context* job;
    task_record record;
    time_point began; ///< This run of it.

    // These go into the store with the task's next write.
    std::vector<stored_attempt> unsaved_attempts;
    std::optional<stored_attempt> amended_attempt;
    std::vector<stored_answer> unsaved_answers;

    int running_actions = 0; ///< In its workspace.

    trace_scope trace_of(const step& one) const;

    /// For what has no failed attempt to be stored with.
    void count_as_spent(const token_usage& usage);

    /// Adds a failed attempt of the step, or of the part of it with that key.
    void add_attempt(const step& one, std::string_view key, const attempt_record& failed,
                     bool is_retried, duration took = {});

    /// Adds the step's history to the result's `_recovery`, if it needed any, and drops its
    /// scratch.
    void close_step(const step& one, std::string_view key, bool succeeded);

    /// Keeps the path and the digest of each file that the step sends.
    void note_attachments(std::string_view key, const model_request& request);

    /// Names the secret that was taken from the output of a step, which may be one of setup, or of
    /// a part of it. Empty if none was.
    std::string_view redaction_in(std::string_view step_name) const;

    /// Keeps how the step's output differs from what its command printed; empty if it does not.
    void note_alteration(std::string_view key, std::string how);

    /// What was kept so for a step, which may be one of setup.
    std::string_view alteration_of(std::string_view step_name) const;

    /// A map that lasts as long as the item's workspace does. Null if it has none.
    json::object* workspace_notes(std::string_view name);

    /// Null if another item is at work on this machine. Otherwise none starts while it is held.
    asio::awaitable<std::shared_ptr<void>> try_work_alone() const;
};

inline running_task& task_of(const step_context& context) noexcept {
    return access::task(context);
}

/// The marks of the step that is running. They are valid until the next suspension.
inline step_marks& marks_of(const step_context& context) {
    return task_of(context).record.progress.edit(context.step_key());
}

} // namespace reprise::detail
