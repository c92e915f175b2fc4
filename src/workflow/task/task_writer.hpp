// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/task/running_task.hpp"
#include <set>

/// The only code that ends, requeues or parks a task. Each change is one transaction.
namespace reprise::detail {

/// What a task adds to a transaction. It takes all that the task has yet to store, and owns it.
class task_write {
public:
    task_write(running_task& task, bool to_back_of_queue);
    void operator()(store_backend& store) const;

private:
    task_row row_;
    bool to_back_of_queue_;
    std::vector<stored_attempt> attempts_;
    std::optional<stored_attempt> amended_;
    std::vector<stored_answer> answers_;
};

/// The task stays claimed. The write is submitted at once, even if the caller is cancelled.
asio::awaitable<void> save_task(running_task& task);

/// Drops what the task's steps have done, and gives them fresh counts. The next write stores that.
void restart_task(running_task& task);

/// The same for the named ones of its `steps`, and for those that read their outputs.
void drop_with_readers(task_record& task, std::span<const step> steps, std::set<std::string> names);

asio::awaitable<void> leave_task(running_task& task, const interrupted& how);

/// Stores the task's result, and reports it. `ending` is `produced` or `gave_up`.
asio::awaitable<void> end_task(running_task& task, step_outcome ending, item_action action);

/// @{
/// The parts of those two, for tasks that share a transaction. `task` must outlive the write.
task_write prepare_leaving(running_task& task, const interrupted& how);
store_thread::work prepare_ending(running_task& task, step_outcome ending, item_action action);
void report_ending(running_task& task);
/// @}

/// Notes in which step, and for what cause, the task has failed or is exhausted.
void note_cause(task_record& task, const gave_up& ended);

// These change tasks that nobody runs, on the store's thread. Each sends its task to the back.

/// With fresh counts: from its first step, or from the one that failed.
void requeue_ended(store_backend& store, task_record& task, bool from_first_step);

/// The same for a dead letter or an exhausted item, whose failed step is then told why it failed.
void requeue_dead_letter(store_backend& store, task_record& task, bool keep_finished);

/// With its counts as they are.
void unpark(store_backend& store, task_record& task);

} // namespace reprise::detail
