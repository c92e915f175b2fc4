// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/concurrency_limit.hpp>

#include "http/connection.hpp"

#include <map>
#include <mutex>

namespace reprise::http {

/// HTTP/1.1 over a pool of connections. Safe on many threads.
///
/// It follows no redirect, so what is meant for one origin reaches no other. Like a socket, it must
/// go before the context of its executor does.
class client {
public:
    client(asio::any_io_executor executor, network_options options);

    /// Loads the roots and reads the proxy settings, which is otherwise left to the first request.
    /// Throws `std::invalid_argument` for a setting that cannot work.
    void prepare(const origin& target);

    /// Any status is a success here. `message` must outlive the call, and its functions run on the
    /// caller's executor.
    ///
    /// It sends once, unless a reused connection proves dead before any byte of a reply: then it
    /// sends once more, on a new one.
    asio::awaitable<outcome<response>> send(const request& message);

    /// A caller that holds a place here during each `send` keeps the origin's connections within
    /// it.
    const concurrency_limit& connections_to(const origin& target) {
        return route_to(target).places;
    }

    const network_options& options() const noexcept { return options_; }

private:
    struct route {
        std::optional<url> proxy;
        std::shared_ptr<asio::ssl::context> tls;
        concurrency_limit places;
        std::vector<std::unique_ptr<connection>> idle;
    };

    route& route_to(const origin& target);
    std::unique_ptr<connection> take_idle(route& way);
    void keep_idle(route& way, std::unique_ptr<connection> spare);

    asio::any_io_executor executor_;
    network_options options_;
    std::shared_ptr<detail::alarm_queue> deadlines_; // Of all its connections.
    std::mutex mutex_;
    std::shared_ptr<asio::ssl::context> tls_;
    std::map<origin, route> routes_;
};

} // namespace reprise::http
