// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_leases.hpp"

#include <utility>

#include <poll.h>
#include <sys/eventfd.h>

namespace reprise::detail {

void dismiss_worker(postgres_connection& database, std::int64_t job, std::int64_t worker,
                    bool crashed) {
    database.run("DELETE FROM workers WHERE number = $1", worker);
    database.run("UPDATE tasks SET worker = 0, crashes = crashes + $3 "
                 "WHERE job = $1 AND worker = $2 AND worker <> 0",
                 job, worker, crashed);
    notify_workers(database, job);
}

void notify_workers(postgres_connection& database, std::int64_t job) {
    database.run("SELECT pg_notify('reprise', CAST($1 AS text))", job);
}

void limit_pauses(postgres_connection& database, duration lease) {
    database.run("SELECT set_config('idle_in_transaction_session_timeout', CAST($1 AS text), "
                 "false), set_config('tcp_user_timeout', CAST($1 AS text), false)",
                 std::chrono::ceil<std::chrono::milliseconds>(lease).count());
}

heartbeat::heartbeat(postgres_connection database, std::int64_t job, std::int64_t worker,
                     duration lease, std::function<void()> on_change)
    : database_(std::move(database)), job_(job), worker_(worker), interval_(lease / 4),
      on_change_(std::move(on_change)),
      alarm_(::eventfd(0, EFD_CLOEXEC), "cannot start the heartbeat"), thread_([this] { run(); }) {}

heartbeat::~heartbeat() {
    closing_ = true;
    ::eventfd_write(alarm_.get(), 1);
    thread_.join();
}

void heartbeat::run() {
    const auto one_round = [this] {
        if (!closing_) {
            beat();
            listen_until(std::chrono::steady_clock::now() + interval_);
        }
    };
    try {
        while (!closing_) {
            retry_while_transient(one_round, std::min<duration>(interval_, std::chrono::seconds(1)),
                                  {});
        }
    } catch (...) {
        // The lease will run out, and the worker learns of it when it next writes.
        database_.close();
    }
}

void heartbeat::beat() {
    const bool is_new = !std::exchange(listening_, true) || !database_.is_open();
    if (!database_.is_open()) {
        database_.open();
        patient_until_ = std::chrono::steady_clock::now() + 4 * interval_;
    }
    if (is_new) {
        database_.run_script("LISTEN reprise");
        limit_pauses(database_, 4 * interval_);
    }
    const bool held = database_.run("UPDATE workers SET expires_at = clock_timestamp() + lease, "
                                    "backend = pg_backend_pid() WHERE number = $1 RETURNING 1",
                                    worker_) != 0;
    if (is_new || !held) {
        on_change_();
    }
    // After a restart or a failover, everyone has a whole lease in which to come back.
    if (std::chrono::steady_clock::now() < patient_until_) {
        return;
    }
    database_.run_script("BEGIN");
    const auto late = database_.query(
        "SELECT number FROM workers WHERE job = $1 AND expires_at < clock_timestamp() AND "
        "pg_postmaster_start_time() + lease < clock_timestamp() FOR UPDATE SKIP LOCKED",
        job_);
    while (late->next()) {
        dismiss_worker(database_, job_, late->integer(0), true);
    }
    database_.run_script("COMMIT");
}

void heartbeat::listen_until(time_point deadline) {
    for (;;) {
        if (std::ranges::count(database_.take_notifications(), std::to_string(job_)) > 0) {
            on_change_();
        }
        const auto left = std::chrono::ceil<std::chrono::milliseconds>(
            deadline - std::chrono::steady_clock::now());
        if (closing_ || left.count() <= 0) {
            return;
        }
        std::array<pollfd, 2> watched{{{database_.socket(), POLLIN, 0}, {alarm_.get(), POLLIN, 0}}};
        ::poll(watched.data(), watched.size(), static_cast<int>(left.count()));
    }
}

} // namespace reprise::detail
