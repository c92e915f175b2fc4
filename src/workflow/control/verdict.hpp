// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/records.hpp>

namespace reprise::detail {

/// A task's number.
using task_id = std::int64_t;

/// Whose fault a failure is, and so what becomes of its task.
enum class verdict : std::uint8_t {
    own_fault, ///< The task goes on by its policy.
    undecided, ///< It waits, without a slot, until the other tasks have shown which it is.
    requeue,   ///< It is not to blame, and goes to the back of the queue.
    stop_job,  ///< The job stops, and the task keeps its place in the queue.
    fail_job,  ///< The job stops, and the task fails whatever its policy says.
};

using task_verdicts = std::vector<std::pair<task_id, verdict>>;

struct stop_cause {
    stop_kind kind = stop_kind::other;
    std::string message;
};

} // namespace reprise::detail
