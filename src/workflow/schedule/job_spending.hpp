// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/cost_limit.hpp>
#include <reprise/workflow/job_definition.hpp>

#include "store/store_thread.hpp"

namespace reprise::detail {

/// Stores `max_cost` if it is given, for a job that nobody else runs. What earlier runs left
/// unsettled then counts as spent.
void restate_cost_limit(store_backend& store, const job_definition& job,
                        std::optional<double> max_cost);

/// Throws `usage_error` if a price is not known.
void require_prices(const job_definition& job);

/// A job's ledger and its cost limit, whose sums are in its store.
class job_spending {
public:
    explicit job_spending(store_thread& store) : store_(std::make_shared<store_thread*>(&store)) {}
    job_spending(const job_spending&) = delete;
    job_spending& operator=(const job_spending&) = delete;
    /// Handles that outlive it refuse every call.
    ~job_spending() { *store_ = nullptr; }

    void load(const job_definition& job, store_backend& store);

    /// Each is empty until it is loaded, and only counts if the job has no limit.
    const std::optional<cost_limit>& for_calls() const noexcept { return for_calls_; }
    /// Whether open batches held any of it when it was loaded.
    bool is_held_by_batches() const noexcept { return is_held_by_batches_; }
    /// What this reserves for the step with that index stays reserved between runs.
    std::optional<cost_limit> for_batches(std::ptrdiff_t step) const;

private:
    std::shared_ptr<store_thread*> store_;
    std::int64_t limit_ = 0;
    bool is_held_by_batches_ = false;
    std::optional<cost_limit> for_calls_;
};

} // namespace reprise::detail
