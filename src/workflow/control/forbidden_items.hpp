// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include "store/store_records.hpp"

#include <map>
#include <set>

namespace reprise::detail {

/// Tells an item that a server forbids from a server that forbids all, where its 403 does not say.
/// Plain code; the item goes to the back of the queue until the others have shown which it is.
class forbidden_items {
public:
    enum class verdict : std::uint8_t { set_aside, own_fault, stop_job };

    /// A job that is taken up again has had a person's attention, and is given more patience.
    explicit forbidden_items(bool resumed) noexcept : resumed_(resumed) {}

    /// An attempt at the step, which began at that time, has succeeded.
    void on_success(std::string_view step, time_point began);

    /// The task has been forbidden in this step. `completed` counts the job's items.
    verdict judge(const task_record& task, std::string_view step, std::int64_t completed);

private:
    bool resumed_;
    std::map<std::string, time_point, std::less<>> last_success_began_;
    std::set<std::int64_t> waiting_; // Set aside by this process.
    std::string forbidding_step_;
    int in_a_row_ = 0; // Since that step last succeeded.
};

} // namespace reprise::detail
