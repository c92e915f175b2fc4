// SPDX-License-Identifier: BSL-1.0

// Retries a Beast request of your own, and waits as long as the server asks. The server, on
// loopback, is busy once. It needs only reprise::retry.

#include <reprise/retry.hpp>
#include <reprise/trace.hpp>

#include <boost/asio.hpp>
#include <boost/beast/core.hpp>
#include <boost/beast/http.hpp>

#include <iostream>

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using namespace std::chrono_literals;

asio::awaitable<reprise::outcome<std::string>> get(tcp::endpoint server, std::string target) {
    tcp::socket socket(co_await asio::this_coro::executor);
    co_await socket.async_connect(server, asio::use_awaitable);
    http::request<http::empty_body> request(http::verb::get, target, 11);
    request.set(http::field::host, "localhost");
    co_await http::async_write(socket, request, asio::use_awaitable);
    boost::beast::flat_buffer buffer;
    http::response<http::string_body> reply;
    co_await http::async_read(socket, buffer, reply, asio::use_awaitable);
    if (auto error = reprise::http_failure(reply.result_int(), reply[http::field::retry_after])) {
        co_return std::move(*error);
    }
    co_return std::move(reply.body());
}

asio::awaitable<void> run(tcp::endpoint server) {
    auto policy =
        reprise::retry_policy().backoff(reprise::backoff::exponential(100ms)).deadline(30s);
    auto step = [&] { return get(server, "/stock"); };
    reprise::console_sink sink;
    reprise::trace_scope trace(sink, "Get");

    auto result = co_await reprise::execute_with_retry(step, policy, trace);
    std::cout << result.value() << '\n';
}

// A server that is busy at the first request, and answers the second.
asio::awaitable<void> serve_twice(tcp::acceptor& acceptor) {
    for (int turn = 0; turn < 2; ++turn) {
        auto socket = co_await acceptor.async_accept(asio::use_awaitable);
        boost::beast::flat_buffer buffer;
        http::request<http::empty_body> request;
        co_await http::async_read(socket, buffer, request, asio::use_awaitable);
        http::response<http::string_body> reply(http::status::ok, 11, "12 in stock");
        if (turn == 0) {
            reply.result(http::status::service_unavailable);
            reply.set(http::field::retry_after, "1");
        }
        reply.prepare_payload();
        co_await http::async_write(socket, reply, asio::use_awaitable);
    }
}

int main() try {
    asio::io_context context;
    tcp::acceptor server(context, {asio::ip::address_v4::loopback(), 0});
    asio::co_spawn(context, serve_twice(server), asio::detached);
    auto done = asio::co_spawn(context, run(server.local_endpoint()), asio::use_future);
    context.run();
    done.get();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
