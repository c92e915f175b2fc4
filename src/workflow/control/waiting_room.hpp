// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

namespace reprise::detail {

/// Decides which tasks may give up their slot during a backoff. Each that does lets another task
/// in, so this is what bounds the memory, and what an outage can draw into its retries. Plain code.
class waiting_room {
public:
    explicit waiting_room(const job_definition& job);

    void on_failure(std::string_view step);
    void on_success(std::string_view step);

    /// Whether a wait of this length, after a failure in the step, is worth leaving the slot for.
    bool is_open(std::string_view step, duration wait) const;

    /// Call it once `is_open`. False if there is no room for a task of that size.
    bool try_enter(std::size_t bytes) noexcept;
    void leave(std::size_t bytes) noexcept;

private:
    int longest_streak_;
    std::size_t most_tasks_;
    std::size_t tasks_ = 0;
    std::size_t bytes_ = 0;
    std::map<std::string, int, std::less<>> failures_in_a_row_;
};

} // namespace reprise::detail
