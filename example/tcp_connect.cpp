// SPDX-License-Identifier: BSL-1.0

// Retries a plain TCP connect to a server on loopback that is slow to start. It needs only
// reprise::retry.

#include <reprise/retry.hpp>
#include <reprise/trace.hpp>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>

namespace asio = boost::asio;
using asio::ip::tcp;
using namespace std::chrono_literals;

int main() try {
    asio::io_context context;

    // The port is bound, but refuses connections until the timer fires.
    tcp::acceptor server(context, tcp::v4());
    server.bind({asio::ip::address_v4::loopback(), 0});
    asio::steady_timer start_up(context, 250ms);
    start_up.async_wait([&](boost::system::error_code) { server.listen(); });

    const auto connect = [&]() -> asio::awaitable<tcp::socket> {
        tcp::socket socket(context);
        co_await socket.async_connect(server.local_endpoint(), asio::use_awaitable);
        co_return socket;
    };
    const auto policy =
        reprise::retry_policy()
            .max_attempts(8)
            .backoff(reprise::backoff::exponential(50ms))
            .jitter(reprise::jitter::proportional())
            .retry_on({reprise::failure_kind::network, reprise::failure_kind::timeout})
            .timeout(2s);

    reprise::console_sink sink;
    auto connecting =
        reprise::async_execute_with_retry(context.get_executor(), connect, policy,
                                          reprise::trace_scope(sink, "Connect"), asio::use_future);
    context.run();
    const auto result = connecting.get();
    std::cout << "Connected to " << result.value().remote_endpoint() << " on attempt "
              << result.attempts().size() << '\n';
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
