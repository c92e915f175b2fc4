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
            if (worker != 0) {
                dismiss_worker(database_, job, worker, false);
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
    database_.open_own_session();
    return (format = prepare_format(database_, create)) > 0;
}

void postgres_store::upgrade() {
    upgrade_format(database_);
    format = job_store::format_version;
}

void postgres_store::reconnect() {
    database_.open();
    if (worker != 0) {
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
    pending = {};
    database_.run_script("BEGIN");
    const bool holds_lease =
        database_.run("WITH mark AS (INSERT INTO commits VALUES ($1, $2, now()) ON CONFLICT "
                      "(connection) DO UPDATE SET serial = $2, at = now()) "
                      "SELECT 1 FROM workers WHERE number = $3 FOR KEY SHARE",
                      connection_id_, ++serial_, worker) != 0;
    if (worker != 0 && !holds_lease) {
        throw lease_lost("this worker's lease ran out, and its tasks went to others");
    }
}

void postgres_store::send_pending_work() {
    if (pending.adds_tasks) {
        database().run("UPDATE jobs SET last_task = $2, last_ordinal = $3 WHERE number = $1", job,
                       pending.last_task, pending.last_ordinal);
    }
    if (const auto& more = pending.counted; more.total != 0 || more.completed != 0 ||
                                            more.exhausted != 0 || more.skipped != 0 ||
                                            more.failed != 0) {
        database_.run(
            "INSERT INTO counts VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (job, worker) "
            "DO UPDATE SET total = counts.total + $3, completed = counts.completed + $4, "
            "exhausted = counts.exhausted + $5, skipped = counts.skipped + $6, "
            "failed = counts.failed + $7",
            job, worker, more.total, more.completed, more.exhausted, more.skipped, more.failed);
    }
    if (pending.notifies) {
        notify_workers(database_, job);
    }
}

/// The transaction in doubt wrote this row, so this waits until it has ended one way or the other.
bool postgres_store::was_committed() {
    return database_.run("INSERT INTO commits VALUES ($1, 0, now()) ON CONFLICT (connection) "
                         "DO UPDATE SET at = now() RETURNING serial",
                         connection_id_) == serial_;
}

void postgres_store::after_commit() {
    if (pending.enlisted != 0) {
        worker = pending.enlisted;
        heartbeat_.emplace(std::move(for_heartbeat_).value(), job, worker, lease_, on_change_);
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
    if (!pending.new_tasks.empty()) {
        database_.copy("COPY tasks (job, stage, number, ordinal, listed, id, kind, item) "
                       "FROM STDIN (FORMAT binary)",
                       std::exchange(pending.new_tasks, {}));
    }
    return database_;
}

job_standing postgres_store::hold_job() {
    if (pending.held_job) {
        return *pending.held_job;
    }
    const auto row = database_.query("SELECT stage, stop_cause, last_task, last_ordinal FROM jobs "
                                     "WHERE number = $1 FOR NO KEY UPDATE",
                                     job);
    if (!row->next()) {
        throw store_error("the job has been removed from the store " + database_.name());
    }
    pending.held_job = {static_cast<job_stage>(row->integer(0)), row->text(1)};
    pending.last_task = row->integer(2);
    pending.last_ordinal = row->integer(3);
    return *pending.held_job;
}

void postgres_store::announce_change(const job_standing* saved) {
    if (saved != nullptr && pending.held_job) {
        pending.held_job = *saved;
    }
    pending.notifies = true;
}

/// A worker that was killed has a lease for a while yet, but no session.
bool postgres_store::is_running() {
    return database().run("SELECT EXISTS (SELECT 1 FROM workers WHERE job = $1 AND expires_at > "
                          "clock_timestamp() AND backend IN (SELECT pid FROM pg_stat_activity))",
                          job) != 0;
}

bool postgres_store::try_take_job() {
    hold_job();
    if (is_running()) {
        return false;
    }
    const auto gone = database().query("SELECT number FROM workers WHERE job = $1", job);
    while (gone->next()) {
        dismiss_worker(database_, job, gone->integer(0), false);
    }
    return true;
}

void postgres_store::prepare_heartbeat(duration lease, std::function<void()> on_change) {
    // A worker that could not renew its lease would only make its tasks look guilty.
    for_heartbeat_.emplace(url_, database_.name()).open();
    lease_ = lease;
    on_change_ = std::move(on_change);
}

std::unique_ptr<store_backend> open_postgres_store(const std::string& url, const std::string& name,
                                                   bool create) {
    auto backend = std::make_unique<postgres_store>(url, name);
    return backend->prepare(create) ? std::move(backend) : nullptr;
}

} // namespace reprise::detail
