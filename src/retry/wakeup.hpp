// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <boost/asio/steady_timer.hpp>

#include <mutex>

namespace reprise::detail {

/// Lets any thread wake one coroutine. A notice that finds nobody waiting is kept for the next
/// wait.
class wakeup {
public:
    void notify();

    /// Returns true for a notice and false at `deadline`, on the steady clock.
    /// Cancellation throws `operation_aborted`.
    asio::awaitable<bool> wait(time_point deadline = time_point::max()) {
        return wait_for_notice(deadline, true);
    }

    /// The same, deaf to cancellation. The caller must have set `throw_if_cancelled(false)`.
    asio::awaitable<bool> wait_regardless(time_point deadline = time_point::max()) {
        return wait_for_notice(deadline, false);
    }

private:
    asio::awaitable<bool> wait_for_notice(time_point deadline, bool cancellable);

    std::mutex mutex_;
    asio::steady_timer* timer_ = nullptr; // In the waiter's frame.
    bool notified_ = false;
};

} // namespace reprise::detail
