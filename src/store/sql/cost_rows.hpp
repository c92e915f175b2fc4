// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

/// The portable SQL about money. `claims` is the job's ledger: a row for each request that is
/// under way, and the row with id 0 for all that have ended. `totals` has each task's share.
namespace reprise::detail {

void save_totals(store_backend& store, const task_row& task);
void add_failed_cost(store_backend& store, std::int64_t task, const token_usage& usage);
void tally_totals(store_backend& store, job_status& status);

/// A claim above zero is a call's, and one below a batch step's. Call `hold_job` first.
claimed_cost claimed_cost_besides(store_backend& store, std::int64_t claim);
void save_claim(store_backend& store, std::int64_t claim, std::int64_t held,
                const token_usage& spent);

/// For a job that nobody runs, it ends all claims. Calls that never settled stay unreported,
/// and the ledger takes in what tasks have spent outside it.
void close_claims(store_backend& store);

} // namespace reprise::detail
