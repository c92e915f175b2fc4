// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/build_settings.hpp>
#include <reprise/detail/namespaces.hpp>
#include <reprise/duration.hpp>

#include <utility> // Asio 1.81 uses std::exchange without including it.

#include <boost/asio/awaitable.hpp>

#include <memory>

namespace reprise {

/// Tells the time and waits. `testing::manual_clock` is the one for tests.
/// Implementations must be thread-safe.
class clock {
public:
    virtual ~clock() = default;

    /// The time that deadlines are measured in.
    virtual time_point now() const = 0;

    /// The time that events and results are stamped with.
    virtual wall_time wall_now() const = 0;

    /// Waits until `now()` has reached `deadline`.
    ///
    /// - Ownership: the clock must outlive the wait.
    /// - Executor: the caller's, which it does not block.
    /// - Errors: none.
    /// - Cancellation: it ends at once, and throws `operation_aborted`.
    virtual asio::awaitable<void> sleep_until(time_point deadline) = 0;
};

/// The default: monotonic time. Its waits in one `io_context` share one `asio::steady_timer`.
std::shared_ptr<clock> steady_clock() noexcept;

/// Starts at the calendar's time, so that its moments can be stored, and then runs steadily, even
/// if the calendar is set. It counts a suspend, and sees within two seconds that one has ended.
std::shared_ptr<clock> calendar_clock() noexcept;

} // namespace reprise
