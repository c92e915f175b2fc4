// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/http/network_options.hpp>
#include <reprise/retry/clock.hpp>
#include <reprise/retry/outcome.hpp>

#include "http/message.hpp"
#include "http/transport/host_lookup.hpp"

#include <boost/asio/any_io_executor.hpp>

#include <memory>

namespace boost::asio::ssl {
class context;
}

namespace reprise::detail {
class alarm_queue;
}

namespace reprise::http {

/// TLS 1.2 or later, trusting `ca_file`, else `SSL_CERT_FILE`, else the system's roots.
/// Throws `std::invalid_argument` if the file cannot be used.
std::shared_ptr<asio::ssl::context> make_tls_context(const network_options& options);

/// The way to one origin.
struct route {
    origin target;
    std::optional<url> proxy;
    std::shared_ptr<asio::ssl::context> tls; ///< Null for plain HTTP.
    host_lookup first_hop;                   ///< The proxy, or else the target.
};

/// One TCP connection, with TLS or without, that carries one exchange at a time.
/// After a failure or a cancellation it must be thrown away.
class connection {
public:
    /// `deadlines`, `options` and `way` must outlive it.
    connection(const asio::any_io_executor& executor, detail::alarm_queue& deadlines,
               const network_options& options, const route& way);
    ~connection();

    asio::awaitable<outcome<void>> open();

    /// Sends `message`, which must have passed `check_head`, and reads the reply into `reply`.
    asio::awaitable<outcome<void>> exchange(const request& message, response& reply);

    /// Whether the last exchange failed at once, and before any byte came. The server had then
    /// closed the connection before the request arrived.
    bool was_dead() const noexcept { return dead_; }

    /// Whether the last exchange left it fit for another.
    bool is_reusable() const noexcept { return reusable_; }

    /// Whether it has been idle too long, or the server has closed it meanwhile.
    bool is_stale();

private:
    struct state;

    asio::awaitable<outcome<void>> tunnel(const url& proxy, const origin& target);

    const network_options* options_;
    const route* way_;
    std::unique_ptr<state> state_;
    time_point idle_since_;
    bool dead_ = false;
    bool reusable_ = false;
    bool used_ = false;
};

} // namespace reprise::http
