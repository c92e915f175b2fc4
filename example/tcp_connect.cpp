// SPDX-License-Identifier: BSL-1.0

// Retries a plain TCP connect to a server on loopback that is slow to start. It needs only
// reprise::retry.

#include <reprise/retry.hpp>

#include <boost/asio.hpp>

#include <iostream>

namespace asio = boost::asio;
using asio::ip::tcp;
using namespace std::chrono_literals;

asio::awaitable<tcp::socket> connect_once(tcp::endpoint server) {
    tcp::socket socket(co_await asio::this_coro::executor);
    co_await socket.async_connect(server, asio::use_awaitable);
    co_return socket;
}

asio::awaitable<void> run(tcp::endpoint server) {
    auto policy = reprise::retry_policy()
                      .max_attempts(8)
                      .backoff(reprise::backoff::exponential(50ms))
                      .jitter(reprise::jitter::proportional())
                      .timeout(2s);
    auto step = [&] { return connect_once(server); };

    auto result = co_await reprise::execute_with_retry(step, policy);
    std::cout << "Connected to " << result.value().remote_endpoint().address() << " after "
              << result.attempts().size() << " attempts\n";
}

int main() try {
    asio::io_context context;

    // A server that refuses connections for its first 250 ms.
    tcp::acceptor server(context, tcp::v4());
    server.bind({asio::ip::address_v4::loopback(), 0});
    asio::steady_timer start_up(context, 250ms);
    start_up.async_wait([&](boost::system::error_code) { server.listen(); });

    auto done = asio::co_spawn(context, run(server.local_endpoint()), asio::use_future);
    context.run();
    done.get();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
