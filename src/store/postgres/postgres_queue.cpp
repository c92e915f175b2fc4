// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_store.hpp"
#include "store/sql/task_rows.hpp"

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

class postgres_queue final : public task_queue {
public:
    explicit postgres_queue(postgres_store& store) noexcept : store_(&store) {}

    void add(task_record& task) override {
        store_->hold_job();
        store_->pending.adds_tasks = store_->pending.notifies = true;
        task.number = ++store_->pending.last_task;
        const std::int64_t ordinal = task.listed ? ++store_->pending.last_ordinal : 0;
        if (task.result.id.empty()) {
            task.result.id = std::to_string(ordinal);
        }
        count_task(store_->pending.counted, task.listed, task.state, task.result.status, 1);
        postgres_connection::append_row(
            store_->pending.new_tasks, {store_->job, task.stage, task.number, ordinal, task.listed,
                                        task.result.id, task.kind, to_json_text(task.result.item)});
        if (store_->pending.new_tasks.size() > page_bytes / 16) {
            store_->database();
        }
    }

    void save(const task_row& task, bool to_back) override {
        const auto before = update_task(
            *store_,
            REPRISE_TASK_UPDATE
            "position = CASE $4 WHEN 1 THEN nextval('positions') ELSE position END, "
            "worker = CASE WHEN $4 = 1 OR $5 <> 0 THEN 0 ELSE worker END "
            "FROM (SELECT listed, state, status FROM tasks WHERE job = $1 AND stage = $2 AND "
            "number = $3) AS before WHERE job = $1 AND stage = $2 AND number = $3 "
            "RETURNING before.listed, before.state, before.status",
            task, to_back ? 1 : 0);
        if (before->next()) {
            count_task(store_->pending.counted, before->integer(0) != 0,
                       static_cast<task_state>(before->integer(1)),
                       static_cast<item_status>(before->integer(2)), -1);
            count_task(store_->pending.counted, task.listed, task.state, task.status, 1);
        }
        store_->pending.notifies = store_->pending.notifies || to_back;
    }

    void number_items() override {
        store_->database().run(
            "UPDATE tasks SET id = convert_to(CAST(ordinal AS text), 'SQL_ASCII') "
            "WHERE job = $1 AND stage = 1",
            store_->job);
    }

    std::vector<task_record> claim(const task_claim& wanted) override {
        std::vector<task_record> claimed;
        const auto take = [&](const char* sql, std::int64_t limit) {
            const auto row = store_->database().query(sql, store_->job, wanted.stage,
                                                      wanted.after_position, limit, store_->worker);
            for (std::size_t bytes = 0; row->next();) {
                claimed.push_back(read_task(*store_, *row, whole_tasks(), bytes));
            }
        };
        if (wanted.limit > 0 && wanted.idle) {
            take(REPRISE_CLAIM("crashes >= 2"), 1);
        }
        if (wanted.limit > 0 && claimed.empty()) {
            take(REPRISE_CLAIM("crashes < 2"), wanted.limit);
        }
        return claimed;
    }

    bool may_have_more(const task_claim& wanted) override {
        // One statement, so that a task which moves from one index to another is seen in one of
        // them.
        return store_->database().run(
                   "SELECT coalesce("
                   "(SELECT position FROM tasks WHERE job = $1 AND stage = $2 AND state = 0 AND "
                   "worker = 0 AND crashes < 2 AND position > $3 ORDER BY position LIMIT 1), "
                   "(SELECT position FROM tasks WHERE job = $1 AND stage = $2 AND state = 0 AND "
                   "worker = 0 AND crashes >= 2 AND position > $3 ORDER BY position LIMIT 1), "
                   "(SELECT worker FROM tasks WHERE job = $1 AND worker <> 0 ORDER BY worker LIMIT "
                   "1))",
                   store_->job, wanted.stage, wanted.after_position) != 0;
    }

    std::int64_t end() override { return store_->database().run("SELECT nextval('positions')"); }

    bool has_open_tasks(job_stage stage) override {
        return store_->database().run(
                   "SELECT EXISTS (SELECT 1 FROM tasks WHERE job = $1 AND stage = $2 AND "
                   "state <> 2)",
                   store_->job, stage) != 0;
    }

private:
    postgres_store* store_;
};

} // namespace

std::unique_ptr<task_queue> make_postgres_queue(postgres_store& store) {
    return std::make_unique<postgres_queue>(store);
}

} // namespace reprise::detail

#undef REPRISE_CLAIM
