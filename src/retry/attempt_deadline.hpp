// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include "retry/wakeup.hpp"

#include <optional>

namespace reprise::detail {

class task_group;

/// Cancels one piece of work when its time is up.
class attempt_deadline {
public:
    /// `expired` is set if the time runs out.
    attempt_deadline(clock& time, duration limit, bool& expired) noexcept
        : time_(&time), limit_(limit), expired_(&expired) {}

    /// Runs `work` on a strand and waits for it to end, however that comes. What it throws is
    /// passed on, except a cancellation that the deadline caused.
    asio::awaitable<void> guard(asio::awaitable<void> work);

    /// For use inside the work: stops the time during `wait`, then starts it afresh.
    asio::awaitable<void> stop_during(asio::awaitable<void> wait);

private:
    asio::awaitable<void> race(asio::awaitable<void> work);
    asio::awaitable<void> watch(task_group& group);

    clock* time_;
    duration limit_;
    bool* expired_;
    std::optional<time_point> expiry_; // Empty while the time is stopped.
    wakeup restarted_;
};

} // namespace reprise::detail
