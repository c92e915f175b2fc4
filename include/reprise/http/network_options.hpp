// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>
#include <reprise/environment.hpp>

#include <cstddef>
#include <string>

namespace reprise {

/// The deadlines, limits and trust of HTTP connections.
class network_options {
public:
    /// The defaults.
    network_options();

    /// For looking up the host, and again for connecting to it.
    duration connect_timeout = std::chrono::seconds(10);

    /// For a proxy's CONNECT, and again for the TLS handshake.
    duration handshake_timeout = std::chrono::seconds(10);

    /// From the first byte of a request to the last of its reply.
    duration reply_timeout = std::chrono::minutes(10);

    /// The same for a stream.
    duration stream_timeout = std::chrono::hours(1);

    /// The longest silence within a stream.
    duration idle_timeout = std::chrono::minutes(5);

    /// A connection that was idle for longer is not used again.
    duration keep_idle_for = std::chrono::seconds(30);

    /// The most bytes in the body of a reply or a stream.
    std::size_t max_reply_size = std::size_t{64} << 20U;

    /// PEM roots to trust in place of `SSL_CERT_FILE` or the system's.
    std::string ca_file;

    /// Where keys, base URLs, proxies and `SSL_CERT_FILE` are looked up.
    environment variables = process_environment;

    /// Model calls beyond this many to one host queue in order. With 0, each of the first two hosts
    /// gets a quarter of the descriptors that the process may open, up to 4,096, and each further
    /// host half of what the one before got.
    int max_connections_per_host = 0;
};

} // namespace reprise
