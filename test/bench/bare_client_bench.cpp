// SPDX-License-Identifier: BSL-1.0

// The baseline for model calls: Beast and Boost.JSON alone. Each caller keeps one connection and
// reuses its buffers. It checks the certificate, and has no timeout, retry or rate gate.

#include "measure.hpp"

#include <utility> // Asio 1.81 uses std::exchange without including it.

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/host_name_verification.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <boost/beast/ssl/ssl_stream.hpp>
#include <boost/json/monotonic_resource.hpp>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include <array>

namespace reprise::bench {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast;
namespace http = beast::http;
namespace json = boost::json;
using tcp = asio::ip::tcp;

std::string request_body(std::string_view prompt) {
    std::array<unsigned char, 2048> space; // NOLINT(*-member-init)
    json::monotonic_resource arena(space.data(), space.size());
    const json::value body(
        {{"model", "m"}, {"messages", {{{"role", "user"}, {"content", prompt}}}}}, &arena);
    return json::serialize(body);
}

bool answers(std::string_view body, std::string_view expected) {
    std::array<unsigned char, 4096> space; // NOLINT(*-member-init)
    json::monotonic_resource arena(space.data(), space.size());
    const json::value reply = json::parse(body, &arena);
    return reply.at("choices").at(0).at("message").at("content").as_string() == expected;
}

asio::awaitable<void> call_while_any_left(asio::ssl::context& tls, tcp::endpoint server,
                                          std::string prompt, std::string expected, int& left) {
    // Unlike Asio's stream, Beast's joins the header and the body into one TLS record.
    beast::ssl_stream<tcp::socket> stream(co_await asio::this_coro::executor, tls);
    co_await stream.next_layer().async_connect(server, asio::use_awaitable);
    stream.next_layer().set_option(tcp::no_delay(true));
    co_await stream.async_handshake(asio::ssl::stream_base::client, asio::use_awaitable);

    http::request<http::string_body> request(http::verb::post, "/v1/chat/completions", 11);
    request.set(http::field::host, "127.0.0.1:" + std::to_string(server.port()));
    request.set(http::field::authorization, "Bearer benchmark-key-0123456789");
    request.set(http::field::content_type, "application/json");
    beast::flat_buffer buffer;
    buffer.reserve(std::size_t{16} * 1024);
    http::response<http::string_body> reply;
    while (left-- > 0) {
        request.body() = request_body(prompt);
        request.prepare_payload();
        co_await http::async_write(stream, request, asio::use_awaitable);
        reply.clear();
        reply.body().clear();
        co_await http::async_read(stream, buffer, reply, asio::use_awaitable);
        expect(reply.result() == http::status::ok && answers(reply.body(), expected),
               "the answer is not the server's");
    }
}

figures measure(const arguments& given) {
    int left = std::stoi(given[2]);
    const meter used;
    asio::io_context context(1);
    asio::ssl::context tls(asio::ssl::context::tls_client);
    tls.load_verify_file(given[1]);
    tls.set_verify_mode(asio::ssl::verify_peer);
    tls.set_verify_callback(asio::ssl::host_name_verification("127.0.0.1"));
    const tcp::endpoint server(asio::ip::address_v4::loopback(),
                               static_cast<std::uint16_t>(std::stoi(given[0])));
    for (int callers = std::stoi(given[3]); callers > 0; --callers) {
        asio::co_spawn(context, call_while_any_left(tls, server, given[4], given[5], left),
                       rethrow);
    }
    context.run();
    return used.read();
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(argc, argv,
                                       {"PORT", "CA_FILE", "CALLS", "AT_ONCE", "PROMPT", "ANSWER"},
                                       reprise::bench::measure);
}
