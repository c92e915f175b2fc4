// SPDX-License-Identifier: BSL-1.0

#include "store/sqlite/sqlite_format.hpp"

#include "store/store_backend.hpp"

namespace reprise::detail {
namespace {

constexpr std::int64_t application_id = 0x52505253; // "RPRS"

constexpr const char* sqlite_format_1 = R"(
CREATE TABLE jobs (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, name TEXT NOT NULL,
    created_at TEXT NOT NULL, stage INTEGER NOT NULL, stop_cause TEXT NOT NULL,
    source TEXT NOT NULL);
CREATE TABLE tasks (
    number INTEGER PRIMARY KEY, job INTEGER NOT NULL, stage INTEGER NOT NULL,
    ordinal INTEGER NOT NULL, position INTEGER NOT NULL, state INTEGER NOT NULL DEFAULT 0,
    listed INTEGER NOT NULL, status INTEGER NOT NULL DEFAULT 0, dead INTEGER NOT NULL DEFAULT 0,
    round INTEGER NOT NULL DEFAULT 1, crashes INTEGER NOT NULL DEFAULT 0,
    input_tokens INTEGER NOT NULL DEFAULT 0, output_tokens INTEGER NOT NULL DEFAULT 0,
    started_at INTEGER NOT NULL DEFAULT 0, ended_at INTEGER NOT NULL DEFAULT 0,
    id TEXT NOT NULL, kind TEXT NOT NULL,
    step TEXT NOT NULL DEFAULT '', cause_id TEXT NOT NULL DEFAULT '',
    cause TEXT NOT NULL DEFAULT '', error TEXT NOT NULL DEFAULT '',
    recovery TEXT NOT NULL DEFAULT '', progress TEXT NOT NULL DEFAULT '',
    output TEXT NOT NULL DEFAULT '', item TEXT NOT NULL);
CREATE INDEX tasks_of_job ON tasks (job, stage);
CREATE INDEX queue ON tasks (job, stage, position) WHERE state = 0;
CREATE TABLE attempts (
    number INTEGER PRIMARY KEY, job INTEGER NOT NULL, task INTEGER NOT NULL,
    round INTEGER NOT NULL, step TEXT NOT NULL, input_tokens INTEGER NOT NULL,
    output_tokens INTEGER NOT NULL, took INTEGER NOT NULL, fed_back INTEGER NOT NULL,
    record TEXT NOT NULL);
CREATE INDEX attempts_of_task ON attempts (job, task);
CREATE TABLE families (
    job INTEGER NOT NULL, task INTEGER NOT NULL, parent INTEGER NOT NULL,
    open_children INTEGER NOT NULL, finally_due INTEGER NOT NULL,
    PRIMARY KEY (job, task)) WITHOUT ROWID;
CREATE TABLE notes (
    job INTEGER NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (job, key));
CREATE TABLE holds (
    job INTEGER NOT NULL, key TEXT NOT NULL, until INTEGER NOT NULL,
    PRIMARY KEY (job, key)) WITHOUT ROWID;
PRAGMA application_id = 0x52505253;
PRAGMA user_version = 1;
)";

constexpr const char* sqlite_format_2 = R"(
CREATE TABLE answers (
    number INTEGER PRIMARY KEY, job INTEGER NOT NULL, source INTEGER NOT NULL,
    passed INTEGER NOT NULL, digest TEXT NOT NULL, item TEXT NOT NULL, step TEXT NOT NULL,
    answer TEXT NOT NULL);
CREATE INDEX answers_of_item ON answers (job, item, digest);
CREATE INDEX offered_answers ON answers (job, digest, number) WHERE source = 1;
CREATE TABLE totals (
    job INTEGER NOT NULL, task INTEGER NOT NULL, cost INTEGER NOT NULL DEFAULT 0,
    priced_tokens INTEGER NOT NULL DEFAULT 0, failed_cost INTEGER NOT NULL DEFAULT 0,
    failed_priced_tokens INTEGER NOT NULL DEFAULT 0, reused INTEGER NOT NULL DEFAULT 0,
    odd_formats INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (job, task)) WITHOUT ROWID;
CREATE TABLE claims (
    job INTEGER NOT NULL, id INTEGER NOT NULL, worker INTEGER NOT NULL, amount INTEGER NOT NULL,
    PRIMARY KEY (job, id)) WITHOUT ROWID;
PRAGMA user_version = 2;
)";

constexpr const char* sqlite_format_3 = R"(
CREATE TABLE outputs (
    job INTEGER NOT NULL, task INTEGER NOT NULL, step TEXT NOT NULL, output TEXT NOT NULL,
    PRIMARY KEY (job, task, step));
ALTER TABLE answers ADD COLUMN schema_digest TEXT NOT NULL DEFAULT '';
ALTER TABLE totals RENAME COLUMN odd_formats TO outdated;
UPDATE totals SET outdated = 0 WHERE outdated <> 0;
ALTER TABLE claims ADD COLUMN known INTEGER NOT NULL DEFAULT 0;
ALTER TABLE claims ADD COLUMN unreported_calls INTEGER NOT NULL DEFAULT 0;
UPDATE claims SET known = min(amount, coalesce(
    (SELECT sum(cost + failed_cost) FROM totals WHERE job = claims.job), 0)) WHERE id = 0;
ALTER TABLE holds ADD COLUMN since INTEGER NOT NULL DEFAULT 0;
PRAGMA user_version = 3;
)";

/// Call it inside a transaction, so that it sees one state of the file.
bool has_tables(sqlite_connection& database) {
    check_format_version(database.run("PRAGMA user_version"), database.name());
    if (database.run("SELECT count(*) FROM sqlite_master") == 0) {
        return false;
    }
    if (database.run("PRAGMA application_id") != application_id) {
        throw store_error(database.name() + " is a database, but not a Reprise store");
    }
    return true;
}

} // namespace

std::int64_t prepare_format(sqlite_connection& database, bool create) {
    database.run_script("BEGIN");
    const bool present = has_tables(database);
    // FULL makes a commit outlast a power cut.
    database.run_script("COMMIT; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864");
    if (!present && create) {
        database.use_write_ahead_log();
        database.run_script("BEGIN IMMEDIATE");
        if (!has_tables(database)) {
            upgrade_format(database);
        }
        database.run_script("COMMIT");
    }
    return present || create ? database.run("PRAGMA user_version") : 0;
}

void upgrade_format(sqlite_connection& database) {
    constexpr std::array scripts{sqlite_format_1, sqlite_format_2, sqlite_format_3};
    const auto version = static_cast<std::size_t>(database.run("PRAGMA user_version"));
    for (const char* script : std::span(scripts).subspan(version)) {
        database.run_script(script);
    }
}

} // namespace reprise::detail
