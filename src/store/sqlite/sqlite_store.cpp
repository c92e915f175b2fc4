// SPDX-License-Identifier: BSL-1.0

#include "store/sql/task_rows.hpp"
#include "store/sqlite/job_lock.hpp"
#include "store/sqlite/sqlite_format.hpp"

#include <sys/stat.h>

#include <fstream>

namespace reprise::detail {
namespace {

/// A job has one runner, so claims and positions are kept in memory.
class sqlite_store final : public store_backend, private task_queue {
public:
    explicit sqlite_store(const std::filesystem::path& file) : database_(file), lock_(file) {}

    bool prepare(bool create) { return (format = prepare_format(database_, create)) > 0; }

    void upgrade() override {
        format = database_.run("PRAGMA user_version");
        check_format_version(format, database_.name());
        if (format == job_store::format_version) {
            return;
        }
        for (const auto row = database_.query("SELECT number FROM jobs WHERE number <> $1", job);
             row->next();) {
            if (lock_.is_locked(row->integer(0))) {
                refuse_upgrade(database_.name());
            }
        }
        upgrade_format(database_);
        format = job_store::format_version;
    }

    void write(const std::function<void()>& work, const write_context&) override {
        try {
            database_.run("BEGIN IMMEDIATE");
            work();
            database_.run("COMMIT");
        } catch (...) {
            last_ordinal_.reset();
            database_.roll_back();
            throw;
        }
    }

    void begin_reading() override { database_.run("BEGIN"); }

    /// Old versions of rows lie in free pages and in the log, so both are rewritten.
    void compact() override {
        database_.run_script("VACUUM");
        if (database_.run("PRAGMA wal_checkpoint(TRUNCATE)") != 0) {
            throw store_error("another program keeps reading the store " + database_.name());
        }
    }

    job_standing hold_job() override {
        const auto row =
            database_.query("SELECT stage, stop_cause FROM jobs WHERE number = $1", job);
        row->next();
        return {static_cast<job_stage>(row->integer(0)), row->text(1)};
    }

    bool try_take_job() override { return lock_.try_lock(job); }
    bool is_running() override { return lock_.is_locked(job); }

    sql_connection& database() override { return database_; }
    task_queue& queue() override { return *this; }

    void add(task_record& task) override {
        const std::int64_t position = end();
        const std::int64_t ordinal = task.listed ? ++*last_ordinal_ : 0;
        if (task.result.id.empty()) {
            task.result.id = std::to_string(ordinal);
        }
        database_.run("INSERT INTO tasks (job, stage, ordinal, position, listed, id, kind, item) "
                      "VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
                      job, task.stage, ordinal, position, task.listed, task.result.id, task.kind,
                      to_json_text(task.result.item));
        task.number = database_.last_row();
    }

    void save(const task_row& task, bool to_back) override {
        update_task(*this, REPRISE_TASK_UPDATE "position = max(position, $4) WHERE number = $3",
                    task, to_back ? end() : 0)
            ->next();
    }

    void number_items() override {
        database_.run("UPDATE tasks SET id = ordinal WHERE job = $1 AND stage = 1 AND "
                      "id != CAST(ordinal AS TEXT)",
                      job);
    }

    std::vector<task_record> claim(const task_claim& wanted) override {
        std::vector<task_record> claimed;
        std::int64_t& cursor = cursor_of(wanted);
        const auto row = database_.query(REPRISE_TASK_COLUMNS
                                         "INDEXED BY queue WHERE job = $1 AND stage = $2 AND "
                                         "state = 0 AND position > $3 ORDER BY position LIMIT $4",
                                         job, wanted.stage, cursor, wanted.limit);
        for (std::size_t bytes = 0; bytes < page_bytes && row->next();) {
            cursor = row->integer(position_column);
            claimed.push_back(read_task(*this, *row, whole_tasks(), bytes));
        }
        return claimed;
    }

    bool may_have_more(const task_claim& wanted) override {
        return is_queued_after(wanted.stage, cursor_of(wanted));
    }

    std::int64_t end() override {
        if (!last_ordinal_) {
            const auto row = database_.query(
                "SELECT max(ordinal), max(position) FROM tasks WHERE job = $1", job);
            row->next();
            last_ordinal_ = row->integer(0);
            last_position_ = std::max(last_position_, row->integer(1));
        }
        return ++last_position_;
    }

    bool has_open_tasks(job_stage stage) override {
        return is_queued_after(stage, 0) ||
               (stage == job_stage::items && !parked_step(*this).empty());
    }

private:
    std::int64_t& cursor_of(const task_claim& wanted) {
        std::int64_t& cursor = claimed_up_to_.at(static_cast<std::size_t>(wanted.stage));
        return cursor = std::max(cursor, wanted.after_position);
    }

    bool is_queued_after(job_stage stage, std::int64_t position) {
        return database_.run("SELECT 1 FROM tasks INDEXED BY queue WHERE job = $1 AND stage = $2 "
                             "AND state = 0 AND position > $3 LIMIT 1",
                             job, stage, position) != 0;
    }

    sqlite_connection database_;
    job_lock lock_;
    std::optional<std::int64_t> last_ordinal_;
    std::int64_t last_position_ = 0;
    std::array<std::int64_t, 3> claimed_up_to_{};
};

} // namespace

std::unique_ptr<store_backend> open_sqlite_store(const std::filesystem::path& file, bool create) {
    std::error_code error;
    if (!std::filesystem::exists(file, error)) {
        if (!create) {
            return nullptr;
        }
        const auto folder = file.parent_path();
        if (std::filesystem::create_directories(folder, error)) {
            ::chmod(folder.c_str(), 0700);
            if (file.filename() == "reprise.db") {
                std::ofstream(folder / ".gitignore") << "*\n";
            }
        }
        if (error) {
            throw store_error("cannot make the store's folder " + folder.string() + ": " +
                              error.message());
        }
        // SQLite gives its other files this one's mode. To open and close it here would release the
        // locks of another thread's connection.
        ::mknod(file.c_str(), S_IFREG | 0600, 0);
    }
    auto backend = std::make_unique<sqlite_store>(file);
    return backend->prepare(create) ? std::move(backend) : nullptr;
}

} // namespace reprise::detail
