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
        return wait_for_notice(deadline, on_cancellation::throws);
    }

    /// The same, deaf to cancellation. The caller must have set `throw_if_cancelled(false)`.
    asio::awaitable<bool> wait_regardless(time_point deadline = time_point::max()) {
        return wait_for_notice(deadline, on_cancellation::waits_on);
    }

    /// The same, but a cancellation that comes during the wait ends it, with false.
    asio::awaitable<bool> wait_or_cancellation() {
        return wait_for_notice(time_point::max(), on_cancellation::returns);
    }

private:
    enum class on_cancellation : std::uint8_t { throws, returns, waits_on };

    asio::awaitable<bool> wait_for_notice(time_point deadline, on_cancellation reaction);

    std::mutex mutex_;
    asio::steady_timer* timer_ = nullptr; // In the waiter's frame.
    bool notified_ = false;
};

} // namespace reprise::detail
