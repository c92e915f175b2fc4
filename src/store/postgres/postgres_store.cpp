// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_store.hpp"

#include "store/postgres/postgres_format.hpp"

#include <random>
#include <utility>

namespace reprise::detail {

postgres_store::postgres_store(const std::string& url, const std::string& name)
    : database_(url, name), url_(url) {
    std::random_device source;
    connection_id_ = std::uniform_int_distribution<std::int64_t>()(source);
}

postgres_store::~postgres_store() {
    heartbeat_.reset();
    // The first try may only show that the connection was dead.
    for (bool last = serial_ == 0; !last;) {
        try {
            last = !database_.is_open();
            if (last) {
                reconnect();
            }
            database_.run_script("BEGIN");
            if (worker_ != 0) {
                dismiss_worker(database_, job_, worker_, false);
            }
            database_.run(
                "DELETE FROM commits WHERE connection = $1 OR at < now() - interval '7 days'",
                connection_id_);
            database_.run_script("COMMIT");
            return;
        } catch (...) {
            database_.close(); // The lease will run out instead.
        }
    }
}

bool postgres_store::prepare(bool create) {
    // A database that cannot be reached at first is more likely a mistake than an outage.
    database_.open();
    return (format_ = prepare_format(database_, create)) > 0;
}

void postgres_store::upgrade() {
    if (std::exchange(format_, job_store::format_version) < job_store::format_version) {
        upgrade_format(database_);
    }
}

void postgres_store::reconnect() {
    database_.open();
    if (worker_ != 0) {
        limit_pauses(database_, lease_);
    }
}

void postgres_store::write(const std::function<void()>& work, const write_context& context) {
    bool in_doubt = false;
    const auto transact = [&] {
        if (!database_.is_open()) {
            reconnect();
        }
        if (in_doubt && was_committed()) {
            return;
        }
        in_doubt = false;
        try {
            begin_writing();
            work();
            send_pending_work();
        } catch (...) {
            database_.close(); // Which undoes the transaction, in whatever state it is.
            throw;
        }
        in_doubt = true;
        database_.run_script("COMMIT");
    };
    retry_while_transient(transact, std::chrono::seconds(2), context);
    after_commit();
}

void postgres_store::begin_writing() {
    pending_ = {};
    database_.run_script("BEGIN");
    const bool holds_lease =
        database_.run("WITH mark AS (INSERT INTO commits VALUES ($1, $2, now()) ON CONFLICT "
                      "(connection) DO UPDATE SET serial = $2, at = now()) "
                      "SELECT 1 FROM workers WHERE number = $3 FOR KEY SHARE",
                      connection_id_, ++serial_, worker_) != 0;
    if (worker_ != 0 && !holds_lease) {
        throw lease_lost("this worker's lease ran out, and its tasks went to others");
    }
}

void postgres_store::send_pending_work() {
    if (pending_.adds_tasks) {
        database().run("UPDATE jobs SET last_task = $2, last_ordinal = $3 WHERE number = $1", job_,
                       pending_.last_task, pending_.last_ordinal);
    }
    if (const auto& more = pending_.counted; more.total != 0 || more.completed != 0 ||
                                             more.exhausted != 0 || more.skipped != 0 ||
                                             more.failed != 0) {
        database_.run(
            "INSERT INTO counts VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (job, worker) "
            "DO UPDATE SET total = counts.total + $3, completed = counts.completed + $4, "
            "exhausted = counts.exhausted + $5, skipped = counts.skipped + $6, "
            "failed = counts.failed + $7",
            job_, worker_, more.total, more.completed, more.exhausted, more.skipped, more.failed);
    }
    if (pending_.notifies) {
        notify_workers(database_, job_);
    }
}

/// The transaction in doubt wrote this row, so this waits until it has ended one way or the other.
bool postgres_store::was_committed() {
    return database_.run("INSERT INTO commits VALUES ($1, 0, now()) ON CONFLICT (connection) "
                         "DO UPDATE SET at = now() RETURNING serial",
                         connection_id_) == serial_;
}

void postgres_store::after_commit() {
    if (pending_.enlisted != 0) {
        worker_ = pending_.enlisted;
        heartbeat_.emplace(std::move(for_heartbeat_).value(), job_, worker_, lease_, on_change_);
        try {
            limit_pauses(database_, lease_);
        } catch (const transient_store_error&) {
            database_.close(); // The next connection gets the limits.
        }
    }
}

void postgres_store::begin_reading() {
    database_.run_script("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
}

sql_connection& postgres_store::database() {
    if (!pending_.new_tasks.empty()) {
        database_.copy("COPY tasks (job, stage, number, ordinal, listed, id, kind, item) "
                       "FROM STDIN (FORMAT binary)",
                       std::exchange(pending_.new_tasks, {}));
    }
    return database_;
}

job_standing postgres_store::hold_job() {
    if (pending_.held_job) {
        return *pending_.held_job;
    }
    const auto row = database_.query("SELECT stage, stop_cause, last_task, last_ordinal FROM jobs "
                                     "WHERE number = $1 FOR NO KEY UPDATE",
                                     job_);
    if (!row->next()) {
        throw store_error("the job has been removed from the store " + database_.name());
    }
    pending_.held_job = {static_cast<job_stage>(row->integer(0)), row->text(1)};
    pending_.last_task = row->integer(2);
    pending_.last_ordinal = row->integer(3);
    return *pending_.held_job;
}

void postgres_store::save_standing(const job_standing& standing) {
    sql_store::save_standing(standing);
    if (pending_.held_job) {
        pending_.held_job = standing;
    }
    pending_.notifies = true;
}

void postgres_store::save_note(const std::string& key, const std::string& value) {
    sql_store::save_note(key, value);
    pending_.notifies = true;
}

void postgres_store::extend_hold(const std::string& key, time_point until) {
    hold_job(); // Shared rows are always locked after the job's, which rules out a deadlock.
    sql_store::extend_hold(key, until);
    pending_.notifies = true;
}

std::unique_ptr<store_backend> open_postgres_store(const std::string& url, const std::string& name,
                                                   bool create) {
    auto backend = std::make_unique<postgres_store>(url, name);
    return backend->prepare(create) ? std::move(backend) : nullptr;
}

} // namespace reprise::detail
