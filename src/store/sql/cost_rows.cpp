// SPDX-License-Identifier: BSL-1.0

#include "store/sql/cost_rows.hpp"

namespace reprise::detail {
namespace {

/// With the claims from `first_claim` on, whose requests have not reported yet. `in_totals` is what
/// the tasks have spent, which is more where steps of a program call models that the job cannot
/// see.
token_usage read_ledger(store_backend& store, std::int64_t first_claim, std::int64_t in_totals) {
    const auto row = store.database().query(
        store.format >= 3 ? "SELECT CAST(sum(amount) AS BIGINT), count(*) FILTER (WHERE id > 0), "
                            "CAST(sum(known) AS BIGINT), CAST(sum(unreported_calls) AS BIGINT) "
                            "FROM claims WHERE job = $1 AND id >= $2"
                          : "SELECT CAST(sum(amount) AS BIGINT), count(*) FILTER (WHERE id > 0), "
                            "CAST(0 AS BIGINT), CAST(0 AS BIGINT) "
                            "FROM claims WHERE job = $1 AND id >= $2",
        store.job, first_claim);
    row->next();
    const std::int64_t known = store.format >= 3 ? row->integer(2) : in_totals;
    token_usage sum;
    sum.nanodollars = std::max(known, in_totals);
    sum.unreported_nanodollars = std::max<std::int64_t>(row->integer(0) - known, 0);
    sum.unreported_calls = row->integer(1) + row->integer(3);
    return sum;
}

} // namespace

void save_totals(store_backend& store, const task_row& task) {
    if (task.usage.priced_tokens > 0 || task.has_totals || task.reused + task.outdated > 0) {
        store.database().run(
            "INSERT INTO totals (job, task, cost, priced_tokens, reused, outdated) "
            "VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (job, task) DO UPDATE SET "
            "cost = $3, priced_tokens = $4, reused = $5, outdated = $6",
            store.job, task.number, task.usage.nanodollars, task.usage.priced_tokens, task.reused,
            task.outdated);
    }
}

void add_failed_cost(store_backend& store, std::int64_t task, const token_usage& usage) {
    if (usage.priced_tokens > 0) {
        store.database().run("INSERT INTO totals (job, task, failed_cost, failed_priced_tokens) "
                             "VALUES ($1, $2, $3, $4) ON CONFLICT (job, task) DO UPDATE SET "
                             "failed_cost = totals.failed_cost + $3, "
                             "failed_priced_tokens = totals.failed_priced_tokens + $4",
                             store.job, task, usage.nanodollars, usage.priced_tokens);
    }
}

void tally_totals(store_backend& store, job_status& status) {
    if (store.format < 2) {
        return;
    }
    const auto row = store.database().query(
        "SELECT CAST(sum(cost) AS BIGINT), CAST(sum(priced_tokens) AS BIGINT), "
        "CAST(sum(failed_cost) AS BIGINT), CAST(sum(failed_priced_tokens) AS BIGINT), "
        "CAST(sum(reused) AS BIGINT) FROM totals WHERE job = $1",
        store.job);
    if (row->next()) {
        status.failed_usage.nanodollars = row->integer(2);
        status.failed_usage.priced_tokens = row->integer(3);
        status.usage.nanodollars = row->integer(0) + row->integer(2);
        status.usage.priced_tokens = row->integer(1) + row->integer(3);
        status.reused = row->integer(4);
    }
    const token_usage ledger = read_ledger(store, INT64_MIN, status.usage.nanodollars);
    status.usage.nanodollars = ledger.nanodollars;
    status.usage.unreported_nanodollars = ledger.unreported_nanodollars;
    status.usage.unreported_calls = ledger.unreported_calls;
    if (store.format >= 3) {
        status.outdated = store.database().run(
            "SELECT CAST(sum(outdated) AS BIGINT) FROM totals WHERE job = $1", store.job);
    }
}

claimed_cost claimed_cost_besides(store_backend& store, std::int64_t claim) {
    if (auto* registry = store.registry()) {
        return registry->claimed_cost_besides(claim);
    }
    const auto row = store.database().query(
        "SELECT CAST(sum(amount) AS BIGINT), CAST(sum(amount) FILTER (WHERE id > 0) AS BIGINT) "
        "FROM claims WHERE job = $1 AND id <> $2",
        store.job, claim);
    row->next();
    return {row->integer(0), row->integer(1)};
}

void save_claim(store_backend& store, std::int64_t claim, std::int64_t held,
                const token_usage& spent) {
    if (held > 0) {
        store.database().run(
            "INSERT INTO claims VALUES ($1, $2, $3, $4, 0, 0) ON CONFLICT (job, id) "
            "DO UPDATE SET worker = $3, amount = $4",
            store.job, claim, store.worker, held);
    } else {
        store.database().run("DELETE FROM claims WHERE job = $1 AND id = $2", store.job, claim);
    }
    if (spent.nanodollars != 0 || spent.unreported_nanodollars != 0 ||
        spent.unreported_calls != 0) {
        store.database().run(
            "INSERT INTO claims VALUES ($1, 0, 0, $2, $3, $4) ON CONFLICT (job, id) "
            "DO UPDATE SET amount = claims.amount + $2, known = claims.known + $3, "
            "unreported_calls = claims.unreported_calls + $4",
            store.job, spent.nanodollars + spent.unreported_nanodollars, spent.nanodollars,
            spent.unreported_calls);
    }
}

void close_claims(store_backend& store) {
    const std::int64_t in_totals = store.database().run(
        "SELECT CAST(sum(cost + failed_cost) AS BIGINT) FROM totals WHERE job = $1", store.job);
    const token_usage spent = read_ledger(store, 0, in_totals);
    store.database().run("DELETE FROM claims WHERE job = $1", store.job);
    save_claim(store, 0, 0, spent);
}

} // namespace reprise::detail
