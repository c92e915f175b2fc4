// SPDX-License-Identifier: BSL-1.0

#include "store/sql/job_rows.hpp"

#include "store/sql/cost_rows.hpp"
#include "text/time_text.hpp"

namespace reprise::detail {

std::vector<std::string> job_ids(store_backend& store, bool unfinished_only) {
    std::vector<std::string> ids;
    const auto row =
        store.database().query("SELECT id FROM jobs WHERE stage <= $1 ORDER BY number",
                               unfinished_only ? job_stage::reduce : job_stage::finished);
    while (row->next()) {
        ids.push_back(row->text(0));
    }
    return ids;
}

std::optional<job_record> open_job(store_backend& store, const std::string& id) {
    const auto row = store.database().query(
        "SELECT number, name, source, created_at, stage, stop_cause FROM jobs WHERE id = $1", id);
    if (!row->next()) {
        return std::nullopt;
    }
    store.job = row->integer(0);
    return job_record{store.job,
                      id,
                      row->text(1),
                      row->text(2),
                      text::parse_timestamp(row->text(3)).value_or(wall_time()),
                      {static_cast<job_stage>(row->integer(4)), row->text(5)}};
}

bool insert_job(store_backend& store, job_record& job) {
    store.job = job.number = store.database().run(
        "INSERT INTO jobs (id, name, source, created_at, stage, stop_cause) "
        "VALUES ($1, $2, $3, $4, 0, '') ON CONFLICT (id) DO NOTHING RETURNING number",
        job.id, job.name, job.source, text::format_timestamp(job.created_at));
    return store.job != 0;
}

void save_source(store_backend& store, const std::string& source) {
    store.database().run("UPDATE jobs SET source = $2 WHERE number = $1", store.job, source);
}

void save_standing(store_backend& store, const job_standing& standing) {
    store.database().run("UPDATE jobs SET stage = $2, stop_cause = $3 WHERE number = $1", store.job,
                         standing.stage, standing.stop_cause);
    store.announce_change(&standing);
}

std::string read_note(store_backend& store, const std::string& key) {
    const auto row = store.database().query("SELECT value FROM notes WHERE job = $1 AND key = $2",
                                            store.job, key);
    return row->next() ? row->text(0) : std::string();
}

void save_note(store_backend& store, const std::string& key, const std::string& value) {
    store.database().run("INSERT INTO notes VALUES ($1, $2, $3) "
                         "ON CONFLICT (job, key) DO UPDATE SET value = excluded.value",
                         store.job, key, value);
    store.announce_change(nullptr);
}

std::vector<std::string> notes_under(store_backend& store, const std::string& folder) {
    std::vector<std::string> values;
    // The digit follows the slash in ASCII.
    const auto row = store.database().query(
        "SELECT value FROM notes WHERE job = $1 AND key >= $2 AND key < $3 ORDER BY key", store.job,
        folder + "/", folder + "0");
    while (row->next()) {
        values.push_back(row->text(0));
    }
    return values;
}

std::map<std::string, time_point> read_holds(store_backend& store) {
    std::map<std::string, time_point> all;
    const auto row =
        store.database().query("SELECT key, until FROM holds WHERE job = $1", store.job);
    while (row->next()) {
        all[row->text(0)] = time_point(duration(row->integer(1)));
    }
    return all;
}

void extend_hold(store_backend& store, const std::string& key, time_point since, time_point until) {
    store.hold_job(); // Shared rows are always locked after the job's, which rules out a deadlock.
    store.database().run("INSERT INTO holds VALUES ($1, $2, $3, $4) ON CONFLICT (job, key) "
                         "DO UPDATE SET until = $3, since = $4 WHERE $3 > holds.until",
                         store.job, key, duration(until.time_since_epoch()).count(),
                         duration(since.time_since_epoch()).count());
    store.announce_change(nullptr);
}

void restart_early_holds(store_backend& store, time_point now) {
    store.database().run(
        "UPDATE holds SET until = until - since + $2, since = $2 WHERE job = $1 AND since > $2",
        store.job, duration(now.time_since_epoch()).count());
}

void tally(store_backend& store, job_status& status) {
    const auto row = store.database().query(
        "SELECT count(*) FILTER (WHERE listed = 1), count(*) FILTER (WHERE dead = 1), "
        "CAST(sum(input_tokens) AS BIGINT), CAST(sum(output_tokens) AS BIGINT), "
        "count(*) FILTER (WHERE listed = 1 AND state = 2 AND status = 0), "
        "count(*) FILTER (WHERE listed = 1 AND state = 2 AND status = 1), "
        "count(*) FILTER (WHERE listed = 1 AND state = 2 AND status = 2), "
        "count(*) FILTER (WHERE listed = 1 AND state = 2 AND status >= 3) "
        "FROM tasks WHERE job = $1",
        store.job);
    const auto failed =
        store.database().query("SELECT CAST(sum(input_tokens) AS BIGINT), "
                               "CAST(sum(output_tokens) AS BIGINT) FROM attempts WHERE job = $1",
                               store.job);
    if (row->next() && failed->next()) {
        status.items = {row->integer(0), row->integer(4), row->integer(5), row->integer(6),
                        row->integer(7)};
        status.dead_letters = row->integer(1);
        status.usage = {row->integer(2) + failed->integer(0), row->integer(3) + failed->integer(1)};
        status.failed_usage = {failed->integer(0), failed->integer(1)};
    }
    tally_totals(store, status);
}

std::vector<failure_cause> read_causes(store_backend& store, bool dead_letters_only) {
    std::vector<failure_cause> found;
    const auto row = store.database().query(
        "SELECT cause_id, cause, size, error FROM (SELECT count(*) AS size, min(number) AS example "
        "FROM tasks WHERE job = $1 AND stage = 1 AND state = 2 AND status IN (1, 3, 4) "
        "AND dead >= $2 GROUP BY cause_id) AS kinds "
        "JOIN tasks ON job = $1 AND stage = 1 AND number = example ORDER BY size DESC, example",
        store.job, dead_letters_only);
    while (row->next()) {
        found.push_back({row->text(0), row->text(1), row->integer(2), row->text(3)});
    }
    return found;
}

} // namespace reprise::detail
