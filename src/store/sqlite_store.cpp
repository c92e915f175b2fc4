// SPDX-License-Identifier: BSL-1.0

#include "store/job_lock.hpp"
#include "store/sqlite_format.hpp"
#include "store/store_backend.hpp"
#include "text/json_reader.hpp"
#include "text/json_writer.hpp"
#include "text/time_text.hpp"

#include <fstream>
#include <limits>

#define REPRISE_TASK_COLUMNS                                                                       \
    "SELECT number, stage, state, listed, status, dead, round, input_tokens, output_tokens, id, "  \
    "kind, step, cause_id, cause, error, recovery, progress, output, item, position FROM tasks "

namespace reprise::detail {
namespace {

std::string stored_object(const json::object& object) {
    std::string text;
    if (!object.empty()) {
        text::append_json_object(text, object);
    }
    return text;
}

class sqlite_store final : public store_backend {
public:
    explicit sqlite_store(const std::filesystem::path& file) : database_(file), lock_(file) {}

    bool prepare(bool create) { return prepare_format(database_, create); }

    void begin(bool writing) override { database_.run(writing ? "BEGIN IMMEDIATE" : "BEGIN"); }
    void commit() override { database_.run("COMMIT"); }

    void roll_back() noexcept override {
        try {
            last_ordinal_.reset();
            database_.run("ROLLBACK");
        } catch (
            ...) { // NOLINT(bugprone-empty-catch): after some errors SQLite has done so itself.
        }
    }

    std::vector<std::string> job_ids() override {
        std::vector<std::string> ids;
        for (auto row = database_.query("SELECT id FROM jobs ORDER BY number"); row.next();) {
            ids.emplace_back(row.text(0));
        }
        return ids;
    }

    std::optional<job_record> open_job(const std::string& id) override {
        auto row = database_.query(
            "SELECT number, name, source, created_at, stage, stop_cause FROM jobs WHERE id = ?",
            id);
        if (!row.next()) {
            return std::nullopt;
        }
        job_ = row.integer(0);
        return job_record{job_,
                          id,
                          std::string(row.text(1)),
                          std::string(row.text(2)),
                          text::parse_timestamp(row.text(3)).value_or(wall_time()),
                          static_cast<job_stage>(row.integer(4)),
                          std::string(row.text(5))};
    }

    void create_job(job_record& job) override {
        database_.run("INSERT INTO jobs VALUES (NULL, ?, ?, ?, ?, ?, '')", job.id, job.name,
                      job.source, text::format_timestamp(job.created_at), job.stage);
        job_ = job.number = database_.last_row();
    }

    void save_job(const job_record& job) override {
        database_.run("UPDATE jobs SET source = ?, stage = ?, stop_cause = ? WHERE number = ?",
                      job.source, job.stage, job.stop_cause, job_);
    }

    bool try_lock_job() override { return lock_.try_lock(job_); }
    bool is_job_locked() override { return lock_.is_locked(job_); }

    void add_task(task_record& task) override {
        const std::int64_t position = next_position();
        const std::int64_t ordinal = task.listed ? ++*last_ordinal_ : 0;
        if (task.result.id.empty()) {
            task.result.id = std::to_string(ordinal);
        }
        database_.run("INSERT INTO tasks (job, stage, ordinal, position, state, listed, id, kind, "
                      "item) VALUES (?, ?, ?, ?, 0, ?, ?, ?, ?)",
                      job_, task.stage, ordinal, position, task.listed, task.result.id, task.kind,
                      to_json_text(task.result.item));
        task.number = database_.last_row();
    }

    void save_task(const task_record& task, bool to_back_of_queue) override {
        const auto& result = task.result;
        database_.run("UPDATE tasks SET position = max(position, ?), state = ?, listed = ?, status "
                      "= ?, dead = ?, round = ?, input_tokens = ?, output_tokens = ?, "
                      "step = ?, cause_id = ?, cause = ?, error = ?, recovery = ?, progress = ?, "
                      "output = ? WHERE number = ?",
                      to_back_of_queue ? next_position() : 0, task.state, task.listed,
                      result.status, task.dead, task.round, task.usage.input_tokens,
                      task.usage.output_tokens, task.step, task.cause_id, task.cause, result.error,
                      stored_object(result.recovery), stored_object(task.progress),
                      to_json_text(result.output), task.number);
    }

    void add_attempt(std::int64_t task, const stored_attempt& attempt) override {
        const token_usage usage = attempt.record.error.value().usage;
        database_.run("INSERT INTO attempts VALUES (?, ?, ?, ?, ?, ?, ?)", task, job_,
                      attempt.round, attempt.step, usage.input_tokens, usage.output_tokens,
                      stored_object(attempt_to_json(attempt.record)));
    }

    void number_items(bool always) override {
        if (always ||
            database_.run(
                "SELECT count(*) - count(DISTINCT id) FROM tasks WHERE job = ? AND stage = 1",
                job_) > 0) {
            database_.run("UPDATE tasks SET id = ordinal WHERE job = ? AND stage = 1 AND id != "
                          "CAST(ordinal AS TEXT)",
                          job_);
        }
    }

    std::vector<task_record> claim_tasks(job_stage stage, std::size_t limit) override {
        constexpr std::size_t max_bytes = std::size_t{16} << 20U;
        std::vector<task_record> claimed;
        std::int64_t& cursor = claimed_up_to_.at(static_cast<std::size_t>(stage));
        auto row =
            database_.query(REPRISE_TASK_COLUMNS "INDEXED BY queue WHERE job = ? AND stage = ? AND "
                                                 "state = 0 AND position > ? ORDER BY position",
                            job_, stage, cursor);
        for (std::size_t bytes = 0; claimed.size() < limit && bytes < max_bytes && row.next();) {
            bytes += row.text(16).size() + row.text(18).size();
            cursor = row.integer(19);
            claimed.push_back(read_task(row, true));
        }
        return claimed;
    }

    void pass_over_queue() override { claimed_up_to_[1] = next_position(); }

    void for_each_task(const task_filter& filter,
                       const std::function<void(task_record&)>& visit) override {
        const letter_choice choice = filter.letters.value_or(letter_choice());
        auto row = database_.query(
            REPRISE_TASK_COLUMNS "INDEXED BY tasks_of_job WHERE job = ?1 AND stage = ?2 AND number "
                                 "> ?3 AND number <= ?4 AND ?5 IN (-1, state) "
                                 "AND ?6 IN ('', step) AND dead >= ?7 AND ?8 IN ('', id) AND ?9 IN "
                                 "('', cause_id) ORDER BY number LIMIT ?10",
            job_, filter.stage, filter.number ? *filter.number - 1 : filter.after,
            filter.number.value_or(std::numeric_limits<std::int64_t>::max()),
            filter.state ? static_cast<int>(*filter.state) : -1, filter.step,
            filter.letters.has_value(), choice.item_id, choice.cause_id, filter.limit);
        while (row.next()) {
            task_record task = read_task(row, filter.with_attempts);
            visit(task);
        }
    }

    std::optional<family_record> family(std::int64_t task) override {
        auto row = database_.query(
            "SELECT parent, open_children, finally_due FROM families WHERE task = ?", task);
        return row.next() ? std::optional(
                                family_record{row.integer(0), row.integer(1), row.integer(2) != 0})
                          : std::nullopt;
    }

    void save_family(std::int64_t task, const std::optional<family_record>& family) override {
        if (family) {
            database_.run("REPLACE INTO families VALUES (?, ?, ?, ?)", task, family->parent,
                          family->open_children, family->finally_due);
        } else {
            database_.run("DELETE FROM families WHERE task = ?", task);
        }
    }

    std::string note(const std::string& key) override {
        auto row = database_.query("SELECT value FROM notes WHERE job = ? AND key = ?", job_, key);
        return row.next() ? std::string(row.text(0)) : std::string();
    }

    void save_note(const std::string& key, const std::string& value) override {
        database_.run("REPLACE INTO notes VALUES (?, ?, ?)", job_, key, value);
    }

    void tally(job_status& status) override {
        auto row =
            database_.query("SELECT count(*) FILTER (WHERE listed), sum(dead), sum(input_tokens), "
                            "sum(output_tokens), "
                            "sum(listed AND state = 2 AND status = 0), sum(listed AND state = 2 "
                            "AND status = 1), sum(listed AND state = 2 AND status = 2), "
                            "sum(listed AND state = 2 AND status >= 3) FROM tasks WHERE job = ?",
                            job_);
        auto failed = database_.query(
            "SELECT sum(input_tokens), sum(output_tokens) FROM attempts WHERE job = ?", job_);
        if (row.next() && failed.next()) {
            status.items = {row.integer(0), row.integer(4), row.integer(5), row.integer(6),
                            row.integer(7)};
            status.dead_letters = row.integer(1);
            status.usage = {row.integer(2) + failed.integer(0), row.integer(3) + failed.integer(1)};
        }
    }

    std::vector<failure_cause> causes(bool dead_letters_only) override {
        std::vector<failure_cause> found;
        auto row =
            database_.query("SELECT cause_id, cause, count(*), error, min(number) FROM tasks WHERE "
                            "job = ? AND stage = 1 AND state = 2 AND status >= 3 AND dead >= ? "
                            "GROUP BY cause_id ORDER BY 3 DESC, 5",
                            job_, dead_letters_only);
        while (row.next()) {
            found.push_back({std::string(row.text(0)), std::string(row.text(1)), row.integer(2),
                             std::string(row.text(3))});
        }
        return found;
    }

private:
    /// Only the job's one runner adds tasks, so it can count in memory.
    std::int64_t next_position() {
        if (!last_ordinal_) {
            auto row = database_.query(
                "SELECT max(ordinal), max(position) FROM tasks WHERE job = ?", job_);
            row.next();
            last_ordinal_ = row.integer(0);
            last_position_ = std::max(last_position_, row.integer(1));
        }
        return ++last_position_;
    }

    json::value read_stored(std::string_view stored) const {
        if (stored.empty()) {
            return nullptr;
        }
        // Users' values lie a few levels down in what is stored.
        auto reading = text::read_json(stored, {false, 4 * text::max_json_depth});
        if (!reading.value) {
            throw store_error("the store " + database_.file().string() +
                              " holds a damaged value: " + reading.error);
        }
        return std::move(*reading.value);
    }

    json::object read_stored_object(std::string_view stored) const {
        json::value value = read_stored(stored);
        return value.is_object() ? std::move(value.get_object()) : json::object();
    }

    task_record read_task(const sqlite_query& row, bool with_attempts) {
        task_record task;
        task.number = row.integer(0);
        task.stage = static_cast<job_stage>(row.integer(1));
        task.state = static_cast<task_state>(row.integer(2));
        task.listed = row.integer(3) != 0;
        task.dead = row.integer(5) != 0;
        task.round = static_cast<int>(row.integer(6));
        task.usage = {row.integer(7), row.integer(8)};
        task.kind = row.text(10);
        task.step = row.text(11);
        task.cause_id = row.text(12);
        task.cause = row.text(13);
        task.progress = read_stored_object(row.text(16));
        task.result = {std::string(row.text(9)),
                       static_cast<item_status>(std::clamp<std::int64_t>(row.integer(4), 0, 4)),
                       read_stored(row.text(18)),
                       read_stored(row.text(17)),
                       std::string(row.text(14)),
                       read_stored_object(row.text(15))};
        if (with_attempts) {
            auto attempt = database_.query("SELECT step, round, record FROM attempts WHERE job = ? "
                                           "AND task = ? ORDER BY rowid",
                                           job_, task.number);
            while (attempt.next()) {
                task.attempts.push_back({std::string(attempt.text(0)),
                                         static_cast<int>(attempt.integer(1)),
                                         attempt_from_json(read_stored(attempt.text(2)))});
            }
        }
        return task;
    }

    sqlite_database database_;
    job_lock lock_;
    std::int64_t job_ = 0;
    std::optional<std::int64_t> last_ordinal_;
    std::int64_t last_position_ = 0;
    std::array<std::int64_t, 3> claimed_up_to_{};
};

} // namespace

std::unique_ptr<store_backend> open_store(const job_store& store, bool create) {
    std::error_code error;
    if (!std::filesystem::exists(store.file(), error)) {
        if (!create) {
            return nullptr;
        }
        const auto folder = store.file().parent_path();
        if (std::filesystem::create_directories(folder, error) &&
            store.file().filename() == "reprise.db") {
            std::ofstream(folder / ".gitignore") << "*\n";
        }
        if (error) {
            throw store_error("cannot make the store's folder " + folder.string() + ": " +
                              error.message());
        }
    }
    auto backend = std::make_unique<sqlite_store>(store.file());
    return backend->prepare(create) ? std::move(backend) : nullptr;
}

} // namespace reprise::detail

#undef REPRISE_TASK_COLUMNS
