// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>
#include <reprise/retry/outcome.hpp>

#include "http/url.hpp"

#include <boost/asio/ip/tcp.hpp>

#include <functional>
#include <vector>

namespace reprise::http {

using endpoints = std::vector<asio::ip::tcp::endpoint>;

/// Finds a host's addresses. It may block.
using resolver_function = std::function<outcome<endpoints>(const origin&)>;

/// The system's resolver, which knows of hosts files, VPNs and mDNS as no DNS library does.
outcome<endpoints> system_resolver(const origin& target);

/// The addresses of one host. One lookup serves all who wait, and is kept for 30 seconds.
///
/// A lookup cannot be interrupted, so it has a thread of its own that nobody joins. Asio's resolver
/// would put all hosts in one queue, and hold up the end of its context. Safe on many threads.
class host_lookup {
public:
    host_lookup(origin target, resolver_function resolver);

    /// IPv6 and IPv4 come in turn, so that a dead family costs one try.
    asio::awaitable<outcome<endpoints>> addresses(duration limit) const;

    /// Makes the next caller look again.
    void forget() const;

    const origin& target() const noexcept;

private:
    struct state;

    std::shared_ptr<state> state_;
};

} // namespace reprise::http
