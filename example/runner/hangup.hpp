// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <boost/asio/signal_set.hpp>

#include <csignal>

namespace runner {

/// Commands must not outlive a terminal that closes, unless `nohup` says so.
inline void catch_hangup(boost::asio::signal_set& signals) {
    if (struct sigaction now{};
        ::sigaction(SIGHUP, nullptr, &now) == 0 && now.sa_handler != SIG_IGN) {
        signals.add(SIGHUP);
    }
}

} // namespace runner
