// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "http/transport/host_lookup.hpp"

#include <optional>

namespace reprise::http {

/// It has neither a socket nor an error if the time ran out.
struct connect_result {
    std::optional<asio::ip::tcp::socket> socket;
    duration round_trip{};
    boost::system::error_code error; ///< Of the last address, if all have failed.
};

/// Connects to whichever address answers first, as RFC 8305 does. The next address is tried when
/// one fails, or after 250 ms. `limit` counts from the last start.
asio::awaitable<connect_result> connect_to_any(asio::any_io_executor executor, endpoints addresses,
                                               duration limit);

} // namespace reprise::http
