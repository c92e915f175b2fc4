// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

#include <array>

namespace reprise::test {

using boost::system::error_code;

/// The two ends of a connection on loopback.
struct socket_pair {
    explicit socket_pair(asio::io_context& context) : ours(context), peer(context) {
        asio::ip::tcp::acceptor listener(context, {asio::ip::address_v4::loopback(), 0});
        ours.connect(listener.local_endpoint());
        listener.accept(peer);
    }

    /// Returns once the reset has arrived.
    void reset_by_peer() {
        peer.set_option(asio::socket_base::linger(true, 0));
        peer.close();
        ours.wait(asio::socket_base::wait_read);
    }

    asio::mutable_buffer buffer() { return asio::buffer(bytes); }

    asio::ip::tcp::socket ours;
    asio::ip::tcp::socket peer;
    std::array<char, 16> bytes{};
};

} // namespace reprise::test
