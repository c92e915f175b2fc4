// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include "store/store_records.hpp"

#include <set>

namespace reprise::detail {

/// Sees whether the first items of a large job all fail in the same way, which is then more likely
/// a slip in the workflow than in each of them.
class first_items {
public:
    /// As the items begin, with the counts so far.
    void begin(const job_definition& job, const item_counts& counts);
    void on_start(const task_record& task);
    /// Returns why the job should stop, or nothing.
    std::string on_end(const task_record& task);

private:
    bool is_watching_ = false;
    std::size_t started_ = 0;
    std::set<std::int64_t> running_;
    std::optional<std::set<std::string>> shared_faults_;
};

} // namespace reprise::detail
