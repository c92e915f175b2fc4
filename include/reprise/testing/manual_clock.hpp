// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <boost/asio/io_context.hpp>

#include <memory>
#include <optional>
#include <vector>

namespace reprise::testing {

/// A clock that moves only when told, so that no test sleeps. Thread-safe.
/// It starts at 2026-01-01T00:00:00Z.
class manual_clock final : public clock {
public:
    /// At its start, with nobody waiting.
    manual_clock();
    ~manual_clock() override;

    time_point now() const override;
    wall_time wall_now() const override;
    asio::awaitable<void> sleep_until(time_point deadline) override;

    /// Moves the time on. The waits that are due end when their executor next runs.
    void advance(duration span);

    /// Runs `context` until it is out of work, jumping to the next deadline whenever it is idle.
    /// Real I/O takes no time on this clock only if nobody sleeps meanwhile.
    void run(asio::io_context& context);

    /// How far the time has moved.
    duration elapsed() const;

    /// The time until the next wait ends, if anyone is waiting.
    std::optional<duration> next_deadline() const;

    /// The length of every wait so far, in the order in which they began.
    std::vector<duration> waits() const;

private:
    struct state;
    std::shared_ptr<state> state_;
};

} // namespace reprise::testing
