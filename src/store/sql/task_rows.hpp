// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

/// What `read_task` reads, from a table or a result called `tasks`.
#define REPRISE_TASK_COLUMNS                                                                       \
    "SELECT number, stage, state, listed, status, dead, round, input_tokens, output_tokens, id, "  \
    "kind, step, cause_id, cause, error, recovery, progress, output, item, position, started_at, " \
    "ended_at, crashes, EXISTS (SELECT 1 FROM attempts WHERE attempts.job = tasks.job AND "        \
    "attempts.task = tasks.number) FROM tasks "

/// What `update_task` binds: the task is `$1`, `$2` and `$3`, and `$4` is its new place.
#define REPRISE_TASK_UPDATE                                                                        \
    "UPDATE tasks SET state = $5, listed = $6, status = $7, dead = $8, round = $9, "               \
    "input_tokens = $10, output_tokens = $11, step = $12, cause_id = $13, cause = $14, "           \
    "error = $15, recovery = $16, progress = $17, output = $18, started_at = $19, "                \
    "ended_at = $20, crashes = 0, "

/// The portable SQL about tasks and their attempts.
namespace reprise::detail {

/// `visit` may write to the store.
void for_each_task(store_backend& store, const task_filter& filter,
                   const std::function<void(task_record&)>& visit);

/// The step at which some task is parked; empty if none is.
std::string parked_step(store_backend& store);
/// One that several items have; empty if there is none.
std::string repeated_id(store_backend& store);

void add_attempt(store_backend& store, std::int64_t task, const stored_attempt& attempt);

/// Rewrites the record of the latest attempt of that step.
void amend_attempt(store_backend& store, std::int64_t task, const stored_attempt& attempt);

/// Gives the step of each stored attempt and answer the name that `new_name` has for it.
void rename_attempts(store_backend& store,
                     const std::function<std::string(const std::string&)>& new_name);

/// Call `hold_job` first.
std::optional<family_record> read_family(store_backend& store, std::int64_t task);
void save_family(store_backend& store, std::int64_t task,
                 const std::optional<family_record>& family);

// The rest is for a `task_queue`.

/// Rows are read until their items and outputs reach this size.
inline constexpr std::size_t page_bytes = std::size_t{16} << 20U;
inline constexpr int position_column = 19;

/// Reads the attempts and the outputs if `parts` asks for them. Adds what the row takes to `bytes`.
task_record read_task(store_backend& store, const sql_rows& row, const task_filter& parts,
                      std::size_t& bytes);
std::unique_ptr<sql_rows> update_task(store_backend& store, const char* sql, const task_row& task,
                                      std::int64_t place);

} // namespace reprise::detail
