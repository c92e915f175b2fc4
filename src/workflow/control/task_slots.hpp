// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "async/wakeup.hpp"

#include <list>
#include <memory>

namespace reprise::detail {

/// The `max_parallel` places in which tasks work. A task that waits may give its place up, and gets
/// one again before any new task does. Use it on the job's strand.
class task_slots {
public:
    /// `on_free` is told whenever a new task may have a place, and must outlive this.
    task_slots(int most, wakeup& on_free) noexcept
        : most_(most), limit_(most), on_free_(&on_free) {}

    /// How many new tasks may start.
    int free() const noexcept;
    int taken() const noexcept { return taken_; }

    void take() noexcept { ++taken_; }
    void release();
    asio::awaitable<void> take_again();

    /// Null unless the caller has the only place that is taken. Otherwise no other is given out
    /// for as long as the result is held, which must not be longer than this lives.
    std::shared_ptr<void> try_exclude_others();

    /// The machine cannot bear the caller's task beside the others.
    void shrink() noexcept;

    /// A task has ended. After enough of them, one more place is tried.
    void grow() noexcept;

private:
    int room() const noexcept { return excluded_ ? 0 : std::max(limit_ - taken_, 0); }
    void announce();

    int most_;
    int limit_;
    int taken_ = 0;
    int ended_at_limit_ = 0;
    bool excluded_ = false;
    wakeup* on_free_;
    std::list<std::shared_ptr<wakeup>> returning_;
};

} // namespace reprise::detail
