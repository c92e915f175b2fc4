// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

/// The portable SQL about money. In `claims`, the row with id 0 holds what is spent.
namespace reprise::detail {

void save_totals(store_backend& store, const task_row& task);
void add_failed_cost(store_backend& store, std::int64_t task, const token_usage& usage);
void tally_totals(store_backend& store, job_status& status);

/// A claim above zero is a call's, and one below a batch step's. Call `hold_job` first.
claimed_cost claimed_cost_besides(store_backend& store, std::int64_t claim);
void save_claim(store_backend& store, std::int64_t claim, std::int64_t held, std::int64_t spent);

/// For a job that nobody runs, it ends all claims. Calls that never settled have cost their worst
/// case, and no less than `known` is spent.
void close_claims(store_backend& store, std::int64_t known);

} // namespace reprise::detail
