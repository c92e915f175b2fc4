// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_store.hpp"

#include <unistd.h>

namespace reprise::detail {

/// A worker that was killed has a lease for a while yet, but no session.
bool postgres_store::is_running() {
    return database().run("SELECT EXISTS (SELECT 1 FROM workers WHERE job = $1 AND expires_at > "
                          "clock_timestamp() AND backend IN (SELECT pid FROM pg_stat_activity))",
                          job_) != 0;
}

void postgres_store::remove_job() {
    database().run("DELETE FROM counts WHERE job = $1", job_);
    sql_store::remove_job();
}

bool postgres_store::try_take_job() {
    hold_job();
    if (is_running()) {
        return false;
    }
    const auto gone = database().query("SELECT number FROM workers WHERE job = $1", job_);
    while (gone->next()) {
        dismiss_worker(database_, job_, gone->integer(0), false);
    }
    return true;
}

void postgres_store::enlist(duration lease, std::function<void()> on_change) {
    // A worker that could not renew its lease would only make its tasks look guilty.
    for_heartbeat_.emplace(url_, database_.name()).open();
    std::array<char, 256> host{};
    ::gethostname(host.data(), host.size() - 1);
    lease_ = lease;
    on_change_ = std::move(on_change);
    pending_.enlisted = database().run(
        "INSERT INTO workers (job, host, process, backend, lease, expires_at) VALUES ($1, $2, $3, "
        "pg_backend_pid(), $4 * interval '1 ms', clock_timestamp() + $4 * interval '1 ms') "
        "RETURNING number",
        job_, std::string_view(host.data()), ::getpid(),
        std::chrono::ceil<std::chrono::milliseconds>(lease).count());
    pending_.notifies = true;
}

shared_view postgres_store::look() {
    const auto row = database().query(
        "SELECT stage, stop_cause, (SELECT count(*) FROM workers WHERE job = $1 AND (number = $2 "
        "OR "
        "(SELECT position FROM tasks WHERE job = $1 AND stage = jobs.stage AND state = 0 AND "
        "worker = 0 AND crashes < 2 ORDER BY position LIMIT 1) IS NOT NULL OR EXISTS (SELECT 1 "
        "FROM "
        "tasks WHERE job = $1 AND worker <> 0 AND worker = workers.number))), sums.* "
        "FROM jobs, (SELECT CAST(sum(total) AS bigint), CAST(sum(completed) AS bigint), "
        "CAST(sum(exhausted) AS bigint), CAST(sum(skipped) AS bigint), CAST(sum(failed) AS bigint) "
        "FROM counts WHERE job = $1) AS sums WHERE number = $1",
        job_, worker_);
    if (!row->next()) {
        throw store_error("the job has been removed from the store " + database_.name());
    }
    const item_counts& own = pending_.counted;
    return {{static_cast<job_stage>(row->integer(0)), row->text(1)},
            {row->integer(3) + own.total, row->integer(4) + own.completed,
             row->integer(5) + own.exhausted, row->integer(6) + own.skipped,
             row->integer(7) + own.failed},
            std::max(static_cast<int>(row->integer(2)), 1)};
}

std::int64_t postgres_store::claimed_tasks() {
    return database().run("SELECT count(*) FROM tasks WHERE job = $1 AND worker <> 0", job_);
}

claimed_cost postgres_store::claimed_cost_besides(std::int64_t claim) {
    const auto row = database().query(
        "SELECT CAST(sum(amount) AS bigint), CAST(sum(amount) FILTER (WHERE id <> 0 AND EXISTS "
        "(SELECT 1 FROM workers WHERE number = claims.worker AND expires_at > clock_timestamp() "
        "AND (claims.id > 0 OR owns_batches))) AS bigint) FROM claims WHERE job = $1 AND id <> $2",
        job_, claim);
    row->next();
    return {row->integer(0), row->integer(1)};
}

bool postgres_store::try_own_batches() {
    hold_job();
    return database().run(
               "UPDATE workers SET owns_batches = true WHERE number = $2 AND NOT EXISTS "
               "(SELECT 1 FROM workers WHERE job = $1 AND number <> $2 AND owns_batches) "
               "RETURNING 1",
               job_, worker_) != 0;
}

void postgres_store::release_batches() {
    database().run("UPDATE workers SET owns_batches = false WHERE number = $1", worker_);
    pending_.notifies = true;
}

std::vector<worker_status> postgres_store::workers() {
    std::vector<worker_status> all;
    const auto row = database().query(
        "SELECT host, process, (SELECT count(*) FROM tasks WHERE job = $1 AND worker <> 0 AND "
        "worker = workers.number), CAST(greatest(0, 1000 * extract(epoch FROM expires_at - "
        "clock_timestamp())) AS bigint) FROM workers WHERE job = $1 ORDER BY number",
        job_);
    while (row->next()) {
        all.push_back({row->text(0), row->integer(1), row->integer(2),
                       std::chrono::milliseconds(row->integer(3))});
    }
    return all;
}

} // namespace reprise::detail
