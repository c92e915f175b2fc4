// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include "workflow/control/verdict.hpp"

#include <deque>

namespace reprise::detail {

/// The `max_parallel` slots in which tasks work. A task that waits may step aside, and gets a slot
/// again before any new task does. Plain code.
class capacity {
public:
    explicit capacity(const job_definition& job);

    /// How many new tasks may start.
    int free() const noexcept { return returning_.empty() && !runs_alone_ ? room() : 0; }
    int taken() const noexcept { return taken_; }

    /// Those that have started and not left, with a slot or without.
    int running() const noexcept { return taken_ + static_cast<int>(aside_.size()); }

    void on_start(bool runs_alone) noexcept;
    void on_leave(task_id task);

    /// Whether a backoff of this length is worth leaving the slot for. Each task that does lets
    /// another in, so this is what bounds the memory.
    bool has_room_for_backoff(duration wait, std::size_t bytes) const noexcept;

    /// `backoff_bytes` is the size of a task that backs off, and zero for one that is undecided.
    void step_aside(task_id task, std::size_t backoff_bytes);

    /// Queues a task that has stepped aside. It comes out of `take_resumed` once it has a slot.
    void ask_for_slot(task_id task, verdict found);
    task_verdicts take_resumed();

    /// False unless the caller has the only slot that is taken. Otherwise no other is given out.
    bool try_exclude_others() noexcept;
    void admit_others() noexcept { is_exclusive_ = false; }

    /// The machine cannot bear the caller's task beside the others. Returns how often in a row it
    /// could not bear a task alone.
    int on_shortage() noexcept;

    /// After enough tasks have ended, one more slot is tried.
    void on_task_end() noexcept;

private:
    int room() const noexcept { return is_exclusive_ ? 0 : std::max(limit_ - taken_, 0); }
    bool forget_aside(task_id task);

    int most_;
    int limit_;
    int taken_ = 0;
    int ended_at_limit_ = 0;
    int shortages_alone_ = 0;
    bool is_exclusive_ = false;
    bool runs_alone_ = false;
    std::int64_t most_backing_off_;
    std::int64_t backing_off_ = 0;
    std::size_t backoff_bytes_ = 0;
    std::map<task_id, std::size_t> aside_;
    std::deque<std::pair<task_id, verdict>> returning_;
};

} // namespace reprise::detail
