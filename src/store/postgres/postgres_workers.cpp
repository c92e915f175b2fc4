// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_store.hpp"

#include <unistd.h>

namespace reprise::detail {
namespace {

class postgres_registry final : public worker_registry {
public:
    explicit postgres_registry(postgres_store& store) noexcept : store_(&store) {}

    void enlist(duration lease, std::function<void()> on_change) override {
        store_->prepare_heartbeat(lease, std::move(on_change));
        std::array<char, 256> host{};
        ::gethostname(host.data(), host.size() - 1);
        store_->pending.enlisted = store_->database().run(
            "INSERT INTO workers (job, host, process, backend, lease, expires_at, format) VALUES "
            "($1, $2, $3, pg_backend_pid(), $4 * interval '1 ms', "
            "clock_timestamp() + $4 * interval '1 ms', $5) RETURNING number",
            store_->job, std::string_view(host.data()), ::getpid(),
            std::chrono::ceil<std::chrono::milliseconds>(lease).count(), job_store::format_version);
        store_->pending.notifies = true;
    }

    shared_view look() override {
        const auto row = store_->database().query(
            "SELECT stage, stop_cause, (SELECT count(*) FROM workers WHERE job = $1 AND (number = "
            "$2 "
            "OR "
            "(SELECT position FROM tasks WHERE job = $1 AND stage = jobs.stage AND state = 0 AND "
            "worker = 0 AND crashes < 2 ORDER BY position LIMIT 1) IS NOT NULL OR EXISTS (SELECT 1 "
            "FROM "
            "tasks WHERE job = $1 AND worker <> 0 AND worker = workers.number))), sums.* "
            "FROM jobs, (SELECT CAST(sum(total) AS bigint), CAST(sum(completed) AS bigint), "
            "CAST(sum(exhausted) AS bigint), CAST(sum(skipped) AS bigint), CAST(sum(failed) AS "
            "bigint) "
            "FROM counts WHERE job = $1) AS sums WHERE number = $1",
            store_->job, store_->worker);
        if (!row->next()) {
            throw store_error("the job has been removed from the store " +
                              store_->database().name());
        }
        const item_counts& own = store_->pending.counted;
        return {{static_cast<job_stage>(row->integer(0)), row->text(1)},
                {row->integer(3) + own.total, row->integer(4) + own.completed,
                 row->integer(5) + own.exhausted, row->integer(6) + own.skipped,
                 row->integer(7) + own.failed},
                std::max(static_cast<int>(row->integer(2)), 1)};
    }

    std::int64_t claimed_tasks() override {
        return store_->database().run("SELECT count(*) FROM tasks WHERE job = $1 AND worker <> 0",
                                      store_->job);
    }

    claimed_cost claimed_cost_besides(std::int64_t claim) override {
        const auto row = store_->database().query(
            "SELECT CAST(sum(amount) AS bigint), CAST(sum(amount) FILTER (WHERE id <> 0 AND EXISTS "
            "(SELECT 1 FROM workers WHERE number = claims.worker AND expires_at > "
            "clock_timestamp() "
            "AND (claims.id > 0 OR owns_batches))) AS bigint) FROM claims WHERE job = $1 AND id <> "
            "$2",
            store_->job, claim);
        row->next();
        return {row->integer(0), row->integer(1)};
    }

    bool try_own_batches() override {
        store_->hold_job();
        return store_->database().run(
                   "UPDATE workers SET owns_batches = true WHERE number = $2 AND NOT EXISTS "
                   "(SELECT 1 FROM workers WHERE job = $1 AND number <> $2 AND owns_batches) "
                   "RETURNING 1",
                   store_->job, store_->worker) != 0;
    }

    void release_batches() override {
        store_->database().run("UPDATE workers SET owns_batches = false WHERE number = $1",
                               store_->worker);
        store_->pending.notifies = true;
    }

    std::vector<worker_status> workers() override {
        std::vector<worker_status> all;
        const auto row = store_->database().query(
            "SELECT host, process, (SELECT count(*) FROM tasks WHERE job = $1 AND worker <> 0 AND "
            "worker = workers.number), CAST(greatest(0, 1000 * extract(epoch FROM expires_at - "
            "clock_timestamp())) AS bigint) FROM workers WHERE job = $1 ORDER BY number",
            store_->job);
        while (row->next()) {
            all.push_back({row->text(0), row->integer(1), row->integer(2),
                           std::chrono::milliseconds(row->integer(3))});
        }
        return all;
    }

private:
    postgres_store* store_;
};

} // namespace

std::unique_ptr<worker_registry> make_postgres_registry(postgres_store& store) {
    return std::make_unique<postgres_registry>(store);
}

} // namespace reprise::detail
