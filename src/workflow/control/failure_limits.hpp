// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include "store/store_records.hpp"

namespace reprise::detail {

/// Says when failed items are too many for a job to go on. Plain code.
///
/// The `on_` functions that return text return why the job should stop, or nothing.
class failure_limits {
public:
    /// `job` must outlive it.
    explicit failure_limits(const job_definition& job) noexcept : job_(&job) {}

    /// The limits count from these.
    item_counts counts_at_resume;

    /// Applies `continue_on_failure`, `max_failures` and `failure_threshold`.
    std::string on_counts(const item_counts& counts);
    bool is_reached() const noexcept { return is_reached_; }

    /// @{
    /// If the first items of a large job all fail in the same way, the workflow is more likely at
    /// fault than each of them.
    void on_first_items(const item_counts& counts);
    void on_start(const task_record& task);
    std::string on_end(const task_record& task);
    /// @}

private:
    const job_definition* job_;
    bool is_reached_ = false;
    bool is_watching_ = false;
    std::size_t started_ = 0;
    std::set<std::int64_t> watched_;
    std::optional<std::set<std::string>> shared_faults_;
};

} // namespace reprise::detail
