// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>

namespace reprise::http {

/// Where requests go. Connections are shared only within one origin.
struct origin {
    bool tls = true;
    std::string host; ///< In lower case; an IPv6 address has no brackets.
    std::string port;

    /// As the Host header has it, or with the port always, as CONNECT does.
    std::string authority(bool always_port = false) const;
    std::string to_string() const;

    bool is_loopback() const;

    /// Whether what is sent there crosses a network without TLS.
    bool is_in_the_clear() const { return !tls && !is_loopback(); }

    auto operator<=>(const origin&) const = default;
};

struct url {
    http::origin origin;
    std::string path;        ///< Encoded, without a final slash.
    std::string query;       ///< Encoded, without the question mark.
    std::string credentials; ///< `user:password`, decoded.
};

/// Throws `std::invalid_argument`, which calls the URL `what` and does not repeat it: it may hold a
/// password.
url parse_url(std::string_view text, std::string_view what);

/// Encodes `text` for one segment of a path, or one value of a query.
std::string percent_encode(std::string_view text);
std::string percent_decode(std::string_view text);

} // namespace reprise::http
