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
    client(asio::any_io_executor executor, network_options options,
           resolver_function resolver = system_resolver);

    /// Loads the roots and reads the proxy settings, which is otherwise left to the first request.
    /// Throws `std::invalid_argument` for a setting that cannot work.
    void prepare(const origin& target);

    /// Any status is a success here. `message` must outlive the call, and its functions run on the
    /// caller's executor.
    ///
    /// It sends once, unless a reused connection proves dead at once: then it sends a `repeatable`
    /// request once more, on a new one.
    asio::awaitable<outcome<response>> send(const request& message);

    /// A caller that holds a place here during each `send` keeps the origin's connections within
    /// it.
    const concurrency_limit& connections_to(const origin& target) {
        return pool_for(target).places;
    }

    const network_options& options() const noexcept { return options_; }

private:
    struct pool {
        route way;
        concurrency_limit places;
        std::vector<std::unique_ptr<connection>> idle;
    };

    pool& pool_for(const origin& target);
    std::unique_ptr<connection> take_idle(pool& from);
    void keep_idle(pool& into, std::unique_ptr<connection> spare);

    asio::any_io_executor executor_;
    network_options options_;
    resolver_function resolver_;
    std::shared_ptr<detail::alarm_queue> deadlines_; // Of all its connections.
    std::mutex mutex_;
    std::shared_ptr<asio::ssl::context> tls_;
    std::map<origin, pool> pools_;
};

} // namespace reprise::http
