// SPDX-License-Identifier: BSL-1.0

// The portable SQL about a job as a whole.

#include "store/sql/sql_store.hpp"

#include "text/time_text.hpp"

namespace reprise::detail {

std::vector<std::string> sql_store::job_ids(bool unfinished_only) {
    std::vector<std::string> ids;
    const auto row = database().query("SELECT id FROM jobs WHERE stage <= $1 ORDER BY number",
                                      unfinished_only ? job_stage::reduce : job_stage::finished);
    while (row->next()) {
        ids.push_back(row->text(0));
    }
    return ids;
}

std::optional<job_record> sql_store::open_job(const std::string& id) {
    const auto row = database().query(
        "SELECT number, name, source, created_at, stage, stop_cause FROM jobs WHERE id = $1", id);
    if (!row->next()) {
        return std::nullopt;
    }
    job_ = row->integer(0);
    return job_record{job_,
                      id,
                      row->text(1),
                      row->text(2),
                      text::parse_timestamp(row->text(3)).value_or(wall_time()),
                      {static_cast<job_stage>(row->integer(4)), row->text(5)}};
}

bool sql_store::create_job(job_record& job) {
    job_ = job.number = database().run(
        "INSERT INTO jobs (id, name, source, created_at, stage, stop_cause) "
        "VALUES ($1, $2, $3, $4, 0, '') ON CONFLICT (id) DO NOTHING RETURNING number",
        job.id, job.name, job.source, text::format_timestamp(job.created_at));
    return job_ != 0;
}

void sql_store::save_source(const std::string& source) {
    database().run("UPDATE jobs SET source = $2 WHERE number = $1", job_, source);
}

void sql_store::save_standing(const job_standing& standing) {
    database().run("UPDATE jobs SET stage = $2, stop_cause = $3 WHERE number = $1", job_,
                   standing.stage, standing.stop_cause);
}

std::string sql_store::note(const std::string& key) {
    const auto row =
        database().query("SELECT value FROM notes WHERE job = $1 AND key = $2", job_, key);
    return row->next() ? row->text(0) : std::string();
}

void sql_store::save_note(const std::string& key, const std::string& value) {
    database().run("INSERT INTO notes VALUES ($1, $2, $3) "
                   "ON CONFLICT (job, key) DO UPDATE SET value = excluded.value",
                   job_, key, value);
}

std::vector<std::string> sql_store::notes_under(const std::string& folder) {
    std::vector<std::string> values;
    // The digit follows the slash in ASCII.
    const auto row = database().query(
        "SELECT value FROM notes WHERE job = $1 AND key >= $2 AND key < $3 ORDER BY key", job_,
        folder + "/", folder + "0");
    while (row->next()) {
        values.push_back(row->text(0));
    }
    return values;
}

std::map<std::string, time_point> sql_store::holds() {
    std::map<std::string, time_point> all;
    const auto row = database().query("SELECT key, until FROM holds WHERE job = $1", job_);
    while (row->next()) {
        all[row->text(0)] = time_point(duration(row->integer(1)));
    }
    return all;
}

void sql_store::extend_hold(const std::string& key, time_point until) {
    database().run("INSERT INTO holds VALUES ($1, $2, $3) ON CONFLICT (job, key) "
                   "DO UPDATE SET until = excluded.until WHERE excluded.until > holds.until",
                   job_, key, duration(until.time_since_epoch()).count());
}

void sql_store::tally(job_status& status) {
    const auto row = database().query(
        "SELECT count(*) FILTER (WHERE listed = 1), count(*) FILTER (WHERE dead = 1), "
        "CAST(sum(input_tokens) AS BIGINT), CAST(sum(output_tokens) AS BIGINT), "
        "count(*) FILTER (WHERE listed = 1 AND state = 2 AND status = 0), "
        "count(*) FILTER (WHERE listed = 1 AND state = 2 AND status = 1), "
        "count(*) FILTER (WHERE listed = 1 AND state = 2 AND status = 2), "
        "count(*) FILTER (WHERE listed = 1 AND state = 2 AND status >= 3) "
        "FROM tasks WHERE job = $1",
        job_);
    const auto failed =
        database().query("SELECT CAST(sum(input_tokens) AS BIGINT), "
                         "CAST(sum(output_tokens) AS BIGINT) FROM attempts WHERE job = $1",
                         job_);
    if (row->next() && failed->next()) {
        status.items = {row->integer(0), row->integer(4), row->integer(5), row->integer(6),
                        row->integer(7)};
        status.dead_letters = row->integer(1);
        status.usage = {row->integer(2) + failed->integer(0), row->integer(3) + failed->integer(1)};
        status.failed_usage = {failed->integer(0), failed->integer(1)};
    }
    tally_totals(status);
}

std::vector<failure_cause> sql_store::causes(bool dead_letters_only) {
    std::vector<failure_cause> found;
    const auto row = database().query(
        "SELECT cause_id, cause, size, error FROM (SELECT count(*) AS size, min(number) AS example "
        "FROM tasks WHERE job = $1 AND stage = 1 AND state = 2 AND status IN (1, 3, 4) "
        "AND dead >= $2 GROUP BY cause_id) AS kinds "
        "JOIN tasks ON job = $1 AND stage = 1 AND number = example ORDER BY size DESC, example",
        job_, dead_letters_only);
    while (row->next()) {
        found.push_back({row->text(0), row->text(1), row->integer(2), row->text(3)});
    }
    return found;
}

} // namespace reprise::detail
