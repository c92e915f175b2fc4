// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <boost/asio/any_io_executor.hpp>

#include <memory>

namespace reprise::http {

/// Puts a deadline on whatever is pending on a socket.
///
/// When time is up it shuts the socket down, which ends a connect, a read or a write with an error.
/// Unlike cancelling, that is safe from any thread, so connections need no strand.
class watchdog {
public:
    enum class alarm : std::uint8_t { none, deadline, silence };

    explicit watchdog(const asio::any_io_executor& executor);
    ~watchdog();

    /// Watches `socket` until `disarm`, which must come before the socket is closed.
    void arm(int socket, duration limit, duration longest_silence = longest_duration);

    /// Restarts the count of silence.
    void heard();

    /// Stops watching, and says whether the socket was shut down.
    alarm disarm();

private:
    struct state;
    std::shared_ptr<state> state_;
};

} // namespace reprise::http
