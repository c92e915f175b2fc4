// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_format.hpp"

#include "store/store_backend.hpp"

namespace reprise::detail {
namespace {

// Text is bytea, since PostgreSQL's text takes no NUL and no stray byte. A task with a `worker` is
// claimed. `counts` has a row for each worker, so that counting makes nobody wait, and `commits`
// one for each connection, with the serial number of its last transaction.
constexpr const char* postgres_format_1 = R"(
CREATE TABLE format (version bigint NOT NULL);
INSERT INTO format VALUES (1);
CREATE TABLE jobs (
    number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, id bytea NOT NULL UNIQUE,
    name bytea NOT NULL, created_at bytea NOT NULL, stage bigint NOT NULL,
    stop_cause bytea NOT NULL, last_task bigint NOT NULL DEFAULT 0,
    last_ordinal bigint NOT NULL DEFAULT 0, source bytea NOT NULL);
CREATE SEQUENCE positions;
CREATE TABLE tasks (
    job bigint NOT NULL, stage bigint NOT NULL, number bigint NOT NULL, ordinal bigint NOT NULL,
    position bigint NOT NULL DEFAULT nextval('positions'), worker bigint NOT NULL DEFAULT 0,
    listed bigint NOT NULL, input_tokens bigint NOT NULL DEFAULT 0,
    output_tokens bigint NOT NULL DEFAULT 0, started_at bigint NOT NULL DEFAULT 0,
    ended_at bigint NOT NULL DEFAULT 0, round integer NOT NULL DEFAULT 1,
    state smallint NOT NULL DEFAULT 0, status smallint NOT NULL DEFAULT 0,
    dead smallint NOT NULL DEFAULT 0, crashes smallint NOT NULL DEFAULT 0,
    id bytea NOT NULL, kind bytea NOT NULL,
    step bytea NOT NULL DEFAULT '', cause_id bytea NOT NULL DEFAULT '',
    cause bytea NOT NULL DEFAULT '', error bytea NOT NULL DEFAULT '',
    recovery bytea NOT NULL DEFAULT '', progress bytea NOT NULL DEFAULT '',
    output bytea NOT NULL DEFAULT '', item bytea NOT NULL, PRIMARY KEY (job, stage, number))
    WITH (autovacuum_vacuum_scale_factor = 0.02);
CREATE INDEX queue ON tasks (job, stage, position) WHERE state = 0 AND worker = 0 AND crashes < 2;
CREATE INDEX suspects ON tasks (job, stage, position) WHERE state = 0 AND worker = 0 AND crashes >= 2;
CREATE INDEX claimed ON tasks (job, worker) WHERE worker <> 0;
CREATE INDEX parked ON tasks (job, stage, number) WHERE state = 1;
CREATE TABLE attempts (
    job bigint NOT NULL, task bigint NOT NULL, number bigint GENERATED ALWAYS AS IDENTITY,
    round bigint NOT NULL, input_tokens bigint NOT NULL, output_tokens bigint NOT NULL,
    took bigint NOT NULL, fed_back bigint NOT NULL, step bytea NOT NULL, record bytea NOT NULL,
    PRIMARY KEY (job, task, number));
CREATE TABLE families (
    job bigint NOT NULL, task bigint NOT NULL, parent bigint NOT NULL,
    open_children bigint NOT NULL, finally_due bigint NOT NULL, PRIMARY KEY (job, task));
CREATE TABLE notes (
    job bigint NOT NULL, key bytea NOT NULL, value bytea NOT NULL, PRIMARY KEY (job, key));
CREATE TABLE holds (
    job bigint NOT NULL, key bytea NOT NULL, until bigint NOT NULL, PRIMARY KEY (job, key));
CREATE TABLE workers (
    number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, job bigint NOT NULL,
    host bytea NOT NULL, process bigint NOT NULL, backend integer NOT NULL, lease interval NOT NULL,
    expires_at timestamptz NOT NULL, owns_batches boolean NOT NULL DEFAULT false);
CREATE INDEX workers_of_job ON workers (job, number);
CREATE TABLE counts (
    job bigint NOT NULL, worker bigint NOT NULL, total bigint NOT NULL, completed bigint NOT NULL,
    exhausted bigint NOT NULL, skipped bigint NOT NULL, failed bigint NOT NULL,
    PRIMARY KEY (job, worker));
CREATE TABLE commits (connection bigint PRIMARY KEY, serial bigint NOT NULL, at timestamptz NOT NULL);
)";

constexpr const char* postgres_format_2 = R"(
CREATE TABLE answers (
    number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, job bigint NOT NULL,
    source bigint NOT NULL, passed bigint NOT NULL, digest bytea NOT NULL, item bytea NOT NULL,
    step bytea NOT NULL, answer bytea NOT NULL);
CREATE INDEX answers_of_item ON answers (job, item, digest);
CREATE INDEX offered_answers ON answers (job, digest, number) WHERE source = 1;
CREATE TABLE totals (
    job bigint NOT NULL, task bigint NOT NULL, cost bigint NOT NULL DEFAULT 0,
    priced_tokens bigint NOT NULL DEFAULT 0, failed_cost bigint NOT NULL DEFAULT 0,
    failed_priced_tokens bigint NOT NULL DEFAULT 0, reused bigint NOT NULL DEFAULT 0,
    odd_formats bigint NOT NULL DEFAULT 0, PRIMARY KEY (job, task));
CREATE TABLE claims (
    job bigint NOT NULL, id bigint NOT NULL, worker bigint NOT NULL, amount bigint NOT NULL,
    PRIMARY KEY (job, id)) WITH (autovacuum_vacuum_scale_factor = 0);
UPDATE format SET version = 2;
)";

// A worker of an older release, which cannot see the outputs, fails to enlist without `format`.
constexpr const char* postgres_format_3 = R"(
CREATE TABLE outputs (
    job bigint NOT NULL, task bigint NOT NULL, step bytea NOT NULL, output bytea NOT NULL,
    PRIMARY KEY (job, task, step));
ALTER TABLE workers ADD COLUMN format bigint NOT NULL DEFAULT 2;
ALTER TABLE workers ALTER COLUMN format DROP DEFAULT;
ALTER TABLE answers ADD COLUMN schema_digest bytea NOT NULL DEFAULT '';
ALTER TABLE totals RENAME COLUMN odd_formats TO outdated;
UPDATE totals SET outdated = 0 WHERE outdated <> 0;
ALTER TABLE claims ADD COLUMN known bigint NOT NULL DEFAULT 0;
ALTER TABLE claims ADD COLUMN unreported_calls bigint NOT NULL DEFAULT 0;
UPDATE claims SET known = least(amount, coalesce(
    (SELECT sum(cost + failed_cost) FROM totals WHERE job = claims.job), 0)) WHERE id = 0;
ALTER TABLE holds ADD COLUMN since bigint NOT NULL DEFAULT 0;
UPDATE format SET version = 3;
)";

constexpr std::array postgres_formats{postgres_format_1, postgres_format_2, postgres_format_3};

constexpr const char* lock_format = "SELECT pg_advisory_xact_lock(1380995667)"; // "RPRS"

bool has_tables(postgres_connection& database) {
    const auto row = database.query("SELECT count(*), count(*) FILTER (WHERE relname = 'format') "
                                    "FROM pg_class JOIN pg_namespace "
                                    "ON pg_namespace.oid = relnamespace WHERE nspname = 'reprise'");
    if (!row->next() || row->integer(0) == 0) {
        return false;
    }
    if (row->integer(1) == 0) {
        throw store_error(database.name() + " has a schema 'reprise' that is not a Reprise store");
    }
    check_format_version(database.run("SELECT version FROM reprise.format"), database.name());
    return true;
}

} // namespace

std::int64_t prepare_format(postgres_connection& database, bool create) {
    const bool present = has_tables(database);
    if (!present && create) {
        database.run_script("BEGIN");
        database.run_script(lock_format);
        if (!has_tables(database)) {
            // A user may have been given an empty schema without the right to make one.
            if (database.run("SELECT 1 FROM pg_namespace WHERE nspname = 'reprise'") == 0) {
                database.run_script("CREATE SCHEMA reprise");
            }
            for (const char* script : postgres_formats) {
                database.run_script(script);
            }
        }
        database.run_script("COMMIT");
    }
    return present || create ? database.run("SELECT version FROM reprise.format") : 0;
}

void upgrade_format(postgres_connection& database) {
    const auto version = [&] {
        const std::int64_t stored = database.run("SELECT version FROM reprise.format");
        check_format_version(stored, database.name());
        return static_cast<std::size_t>(stored);
    };
    if (version() == postgres_formats.size()) {
        return;
    }
    database.run_script(lock_format);
    for (const char* script : std::span(postgres_formats).subspan(version())) {
        database.run_script(script);
    }
    // The table is locked by now, so that nobody enlists between this and the commit.
    if (database.run("SELECT 1 FROM workers WHERE format < $1 AND expires_at > clock_timestamp() "
                     "AND backend IN (SELECT pid FROM pg_stat_activity) LIMIT 1",
                     job_store::format_version) != 0) {
        refuse_upgrade(database.name());
    }
}

} // namespace reprise::detail
