// SPDX-License-Identifier: BSL-1.0

#include "http/client.hpp"
#include "support/providers.hpp"

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>

namespace reprise::test {
namespace {

/// A server that answers one request with exact bytes.
struct raw_server_fixture {
    asio::io_context context;
    asio::ip::tcp::acceptor listener{context, {asio::ip::address_v4::loopback(), 0}};
    asio::ip::tcp::socket peer{context};
    network_options network;
    http::request message;
    bool closes = true;
    std::size_t bytes_at_once = SIZE_MAX;

    asio::awaitable<int> answer(std::string bytes) {
        co_await listener.async_accept(peer, asio::use_awaitable);
        peer.set_option(asio::ip::tcp::no_delay(true));
        std::string head;
        co_await asio::async_read_until(peer, asio::dynamic_buffer(head), "\r\n\r\n",
                                        asio::use_awaitable);
        for (std::string_view rest = bytes; !rest.empty();) {
            const auto piece = rest.substr(0, bytes_at_once);
            rest.remove_prefix(piece.size());
            co_await asio::async_write(peer, asio::buffer(piece), asio::use_awaitable);
        }
        if (closes) {
            peer.close();
        }
        co_return 0;
    }

    outcome<http::response> reply_to(std::string bytes) {
        message.origin = {false, "127.0.0.1", std::to_string(listener.local_endpoint().port())};
        message.target = "/";
        http::client client(context.get_executor(), network);
        const running serving(context, answer(std::move(bytes)));
        const running asking(context, client.send(message));
        context.restart();
        context.run();
        peer.close();
        return asking.get();
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(http_suite)

BOOST_FIXTURE_TEST_CASE(a_body_ends_with_its_connection_however_it_is_sent, raw_server_fixture) {
    for (const std::size_t size : {std::size_t{1}, SIZE_MAX}) {
        bytes_at_once = size;
        const auto reply =
            reply_to("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\r\n\r\nbody").value();
        BOOST_TEST((reply.status == 200 && reply.body == "body"));
    }
}

BOOST_FIXTURE_TEST_CASE(a_timeout_does_not_pass_for_the_end_of_such_a_body, raw_server_fixture) {
    closes = false;
    network.reply_timeout = 100ms;
    BOOST_TEST(
        (reply_to("HTTP/1.0 200 OK\r\n\r\nhalf a bo").error().kind == failure_kind::timeout));
}

BOOST_FIXTURE_TEST_CASE(a_chunk_of_a_stream_is_handed_on_before_the_next_comes,
                        raw_server_fixture) {
    closes = false;
    message.streamed = true;
    message.on_body = [](http::response& reply) {
        return reply.body == "onetwo" ? http::reading::abandoned : http::reading::more;
    };
    BOOST_TEST(
        reply_to("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\none\r\n3\r\ntwo\r\n")
            .value()
            .body == "onetwo");
}

BOOST_FIXTURE_TEST_CASE(a_reply_that_is_cut_endless_or_no_http_is_told_apart, raw_server_fixture) {
    const std::string chunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
    network.max_reply_size = 5;
    const std::vector<std::pair<std::string, std::string>> cases{
        {"", "no reply: the connection was closed"},
        {"HTTP/1.1 200 O", "the reply was cut off: the connection was closed"},
        {"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nab", "the reply was cut off"},
        {chunked + "2\r\nab\r\n", "the reply was cut off"},
        {chunked + "4\r\nabcd\r\n4\r\nefgh\r\n0\r\n\r\n", "the limit of 5 bytes"},
        {"HTTP/1.0 200 OK\r\n\r\n123456", "the limit of 5 bytes"},
        {chunked + "1;" + std::string(200'000, 'x'), "not valid HTTP"},
        {chunked + "0\r\nNote: " + std::string(70'000, 'x') + "\r\n\r\n", "not valid HTTP"},
        {"SSH-2.0-OpenSSH\r\n\r\n", "not valid HTTP"}};
    for (const auto& [bytes, words] : cases) {
        BOOST_TEST(holds(reply_to(bytes).error().message, words));
    }
}

BOOST_AUTO_TEST_CASE(a_header_that_is_too_long_is_refused) {
    http::request message;
    message.headers = {{"X-Note", std::string(70'000, 'x')}};
    BOOST_TEST(holds(http::check_head(message).error().message, "limit of 65000 bytes"));
}

BOOST_FIXTURE_TEST_CASE(a_cancellation_is_heard_at_any_point_of_a_slow_head, raw_server_fixture) {
    message.origin = {false, "127.0.0.1", std::to_string(listener.local_endpoint().port())};
    message.target = "/";
    http::client client(context.get_executor(), network);
    for (int handlers = 0; handlers < 8; ++handlers) {
        closes = false;
        const running serving(context, answer("HTTP/1.1 2"));
        const running asking(context, client.send(message));
        context.restart();
        while (!serving.done()) {
            context.run_one();
        }
        context.poll();
        asio::write(peer, asio::buffer("00 OK", 5));
        // The cancellation is posted too, so it lands among the handlers of that read.
        if (handlers % 2 == 1) {
            asio::post(context, [&] { asking.cancel(); });
        }
        for (int i = 0; i < handlers / 2; ++i) {
            context.poll_one();
        }
        if (handlers % 2 == 0) {
            asking.cancel();
        }
        context.poll();
        BOOST_TEST_REQUIRE(asking.aborted(), "after " << handlers);
        peer.close();
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
