// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_store.hpp"

/// Claims up to `$4` of the first tasks that meet a condition, for the worker `$5`.
#define REPRISE_CLAIM(condition)                                                                   \
    "WITH tasks AS (UPDATE tasks SET worker = $5 WHERE job = $1 AND stage = $2 AND number = ANY "  \
    "(ARRAY (SELECT number FROM tasks WHERE job = $1 AND stage = $2 AND state = 0 AND worker = 0 " \
    "AND " condition " AND position > $3 ORDER BY position LIMIT $4 FOR UPDATE SKIP LOCKED)) "     \
    "RETURNING *) " REPRISE_TASK_COLUMNS "ORDER BY position"

namespace reprise::detail {
namespace {

void count_task(item_counts& counts, bool listed, task_state state, item_status status, int sign) {
    if (listed) {
        counts.total += sign;
        counts.add(status, state == task_state::ended ? sign : 0);
    }
}

} // namespace

void postgres_store::add_task(task_record& task) {
    hold_job();
    pending_.adds_tasks = pending_.notifies = true;
    task.number = ++pending_.last_task;
    const std::int64_t ordinal = task.listed ? ++pending_.last_ordinal : 0;
    if (task.result.id.empty()) {
        task.result.id = std::to_string(ordinal);
    }
    count_task(pending_.counted, task.listed, task.state, task.result.status, 1);
    postgres_connection::append_row(pending_.new_tasks,
                                    {job_, task.stage, task.number, ordinal, task.listed,
                                     task.result.id, task.kind, to_json_text(task.result.item)});
    if (pending_.new_tasks.size() > page_bytes / 16) {
        database();
    }
}

void postgres_store::save_task(const task_record& task, bool to_back_of_queue) {
    const auto before = update_task(
        REPRISE_TASK_UPDATE
        "position = CASE $4 WHEN 1 THEN nextval('positions') ELSE position END, "
        "worker = CASE WHEN $4 = 1 OR $5 <> 0 THEN 0 ELSE worker END "
        "FROM (SELECT listed, state, status FROM tasks WHERE job = $1 AND stage = $2 AND "
        "number = $3) AS before WHERE job = $1 AND stage = $2 AND number = $3 "
        "RETURNING before.listed, before.state, before.status",
        task, to_back_of_queue ? 1 : 0);
    if (before->next()) {
        count_task(pending_.counted, before->integer(0) != 0,
                   static_cast<task_state>(before->integer(1)),
                   static_cast<item_status>(before->integer(2)), -1);
        count_task(pending_.counted, task.listed, task.state, task.result.status, 1);
    }
    pending_.notifies = pending_.notifies || to_back_of_queue;
}

void postgres_store::number_items(bool always) {
    if (always || has_equal_ids()) {
        database().run("UPDATE tasks SET id = convert_to(CAST(ordinal AS text), 'SQL_ASCII') "
                       "WHERE job = $1 AND stage = 1",
                       job_);
    }
}

std::vector<task_record> postgres_store::claim_tasks(const task_claim& claim) {
    std::vector<task_record> claimed;
    const auto take = [&](const char* sql, std::int64_t limit) {
        const auto row =
            database().query(sql, job_, claim.stage, claim.after_position, limit, worker_);
        for (std::size_t bytes = 0; row->next();) {
            claimed.push_back(read_task(*row, true, bytes));
        }
    };
    if (claim.limit > 0 && claim.idle) {
        take(REPRISE_CLAIM("crashes >= 2"), 1);
    }
    if (claim.limit > 0 && claimed.empty()) {
        take(REPRISE_CLAIM("crashes < 2"), claim.limit);
    }
    return claimed;
}

bool postgres_store::may_have_more(const task_claim& claim) {
    // One statement, so that a task which moves from one index to another is seen in one of them.
    return database().run(
               "SELECT coalesce("
               "(SELECT position FROM tasks WHERE job = $1 AND stage = $2 AND state = 0 AND "
               "worker = 0 AND crashes < 2 AND position > $3 ORDER BY position LIMIT 1), "
               "(SELECT position FROM tasks WHERE job = $1 AND stage = $2 AND state = 0 AND "
               "worker = 0 AND crashes >= 2 AND position > $3 ORDER BY position LIMIT 1), "
               "(SELECT worker FROM tasks WHERE job = $1 AND worker <> 0 ORDER BY worker LIMIT 1))",
               job_, claim.stage, claim.after_position) != 0;
}

std::int64_t postgres_store::end_of_queue() {
    return database().run("SELECT nextval('positions')");
}

bool postgres_store::has_open_tasks(job_stage stage) {
    return database().run("SELECT EXISTS (SELECT 1 FROM tasks WHERE job = $1 AND stage = $2 AND "
                          "state <> 2)",
                          job_, stage) != 0;
}

} // namespace reprise::detail

#undef REPRISE_CLAIM
