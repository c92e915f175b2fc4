// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include "async/wakeup.hpp"

#include <list>
#include <optional>

namespace reprise::detail {

/// Times a piece of work, from its making, without the queueing. Use it on one strand.
class stopwatch {
public:
    explicit stopwatch(clock& time) : time_(&time), since_(time.now()) {}

    /// Empty while it is stopped.
    std::optional<duration> elapsed() const;

    /// Waits until it shows `limit`.
    asio::awaitable<void> reach(duration limit);

    /// Stops it during `wait`, which may overlap with others.
    asio::awaitable<void> stop_during(asio::awaitable<void> wait);

private:
    clock* time_;
    std::optional<time_point> since_;
    duration shown_at_stop_{};
    int stops_ = 0;
    std::list<wakeup> restarts_; // One for each wait that has found it stopped.
};

/// For a time limit that was set at `set_at`, on the steady clock, and is noticed `late`. If the
/// process has stood still, results that came meanwhile are still unread, and this waits for them.
asio::awaitable<void> catch_up(time_point set_at, duration late);

/// Runs `work` on a strand, cancels it at `deadline`, and waits for it to end. Returns whether it
/// was cancelled so. All else that it throws is passed on.
asio::awaitable<bool> run_until(clock& time, time_point deadline, asio::awaitable<void> work);

} // namespace reprise::detail
