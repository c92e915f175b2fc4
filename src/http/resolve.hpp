// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>
#include <reprise/retry/outcome.hpp>

#include "http/url.hpp"

#include <boost/asio/ip/tcp.hpp>

#include <vector>

namespace reprise::http {

/// The addresses of a host, with IPv6 and IPv4 in turn so that a dead family costs one try.
/// The system's lookup cannot be interrupted; a deadline or a cancellation leaves it behind.
asio::awaitable<outcome<std::vector<asio::ip::tcp::endpoint>>> resolve(origin target,
                                                                       duration limit);

} // namespace reprise::http
