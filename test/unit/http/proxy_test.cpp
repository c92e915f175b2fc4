// SPDX-License-Identifier: BSL-1.0

#include "http/proxy.hpp"

#include "support/providers.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>

#include <thread>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(http_suite, provider_fixture)

/// Answers one CONNECT, and then relays to a loopback port.
class tunnel_proxy {
public:
    tunnel_proxy(std::uint16_t port, std::string status) : status_(std::move(status)) {
        asio::co_spawn(context_, serve(port), asio::detached);
        thread_ = std::thread([this] { context_.run(); });
    }

    ~tunnel_proxy() { stop(); }

    std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

    /// Returns the request that it got.
    std::string stop() {
        context_.stop();
        if (thread_.joinable()) {
            thread_.join();
        }
        return head_;
    }

private:
    using socket = asio::ip::tcp::socket;

    asio::awaitable<void> serve(std::uint16_t port) {
        co_await acceptor_.async_accept(near_, asio::use_awaitable);
        co_await asio::async_read_until(near_, asio::dynamic_buffer(head_), "\r\n\r\n",
                                        asio::use_awaitable);
        far_.connect({asio::ip::address_v4::loopback(), port});
        asio::write(near_, asio::buffer("HTTP/1.1 " + status_ + "\r\n\r\n"));
        asio::co_spawn(context_, relay(far_, near_), asio::detached);
        co_await relay(near_, far_);
    }

    static asio::awaitable<void> relay(socket& from, socket& to) {
        for (std::array<char, 4096> bytes{};;) {
            const std::size_t size =
                co_await from.async_read_some(asio::buffer(bytes), asio::use_awaitable);
            asio::write(to, asio::buffer(bytes, size));
        }
    }

    asio::io_context context_;
    asio::ip::tcp::acceptor acceptor_{context_, {asio::ip::address_v4::loopback(), 0}};
    std::uint16_t port_ = acceptor_.local_endpoint().port();
    socket near_{context_};
    socket far_{context_};
    std::string status_;
    std::string head_;
    std::thread thread_;
};

BOOST_AUTO_TEST_CASE(a_proxy_carries_tls_through_connect_and_sees_no_key) {
    const loopback_provider provider(script{"hi"});
    for (const std::string status : {"200 OK", "407 Login"}) {
        tunnel_proxy proxy(provider.port(), status);
        const auto network = with_variables(provider.network(),
                                            {{"HTTPS_PROXY", "http://me:p%40ss@" + proxy.address()},
                                             {"NO_PROXY", ""},
                                             {"no_proxy", ""}});
        BOOST_TEST(holds(told(model_at(network)),
                         status == "200 OK" ? "answered: hi" : "refused the tunnel with HTTP 407"));
        const std::string target = "127.0.0.1:" + std::to_string(provider.port());
        BOOST_TEST(proxy.stop() ==
                   text::concat("CONNECT ", target, " HTTP/1.1\r\nHost: ", target,
                                "\r\nProxy-Authorization: Basic bWU6cEBzcw==\r\n\r\n"));
    }
    BOOST_TEST(provider.requests().size() == 1U);
}

BOOST_AUTO_TEST_CASE(plain_http_goes_to_its_proxy_with_the_whole_url) {
    const loopback_provider provider(script{"hi"}, {.tls = false});
    tunnel_proxy proxy(provider.port(), "502 No way\r\nContent-Length: 0");
    const auto network = with_variables(
        provider.network(),
        {{"HTTP_PROXY", "me:pw@" + proxy.address()}, {"NO_PROXY", ""}, {"no_proxy", ""}});
    BOOST_TEST(holds(told(model_at(network)), "HTTP 502"));
    const std::string target = "127.0.0.1:" + std::to_string(provider.port());
    BOOST_TEST(proxy.stop().starts_with(
        text::concat("POST http://", target, "/v1/chat/completions HTTP/1.1\r\nHost: ", target,
                     "\r\nProxy-Authorization: Basic bWU6cHc=\r\n")));
}

BOOST_AUTO_TEST_CASE(each_scheme_has_its_variable_and_this_machine_is_reached_from_itself) {
    const auto chosen = [](const char* url, const std::map<std::string, std::string>& set) {
        const auto proxy =
            http::proxy_for(http::parse_url(url, "it").origin, [&](const std::string& name) {
                return set.contains(name) ? set.at(name) : "";
            });
        return proxy ? proxy->origin.host : "direct";
    };
    BOOST_TEST(chosen("https://a.test", {{"HTTP_PROXY", "plain"}}) == "direct");
    BOOST_TEST(chosen("https://a.test", {{"HTTP_PROXY", "plain"}, {"ALL_PROXY", "all"}}) == "all");
    BOOST_TEST(chosen("http://a.test", {{"http_proxy", "plain"}, {"ALL_PROXY", "all"}}) == "plain");
    BOOST_TEST(chosen("http://a.test", {{"all_proxy", "all"}, {"no_proxy", "test"}}) == "direct");
    BOOST_TEST(chosen("http://a.test", {{"HTTP_PROXY", "x"}, {"REQUEST_METHOD", "GET"}}) ==
               "direct");
    for (const char* own : {"http://localhost:1", "https://127.0.0.1", "http://0.0.0.0:1"}) {
        BOOST_TEST(chosen(own, {{"ALL_PROXY", "far"}}) == "direct");
        BOOST_TEST(chosen(own, {{"ALL_PROXY", "socks5://localhost"}}) == "direct");
        BOOST_TEST(chosen(own, {{"ALL_PROXY", "localhost:3128"}}) == "localhost");
    }
    const std::string refusal =
        thrown_by([&] { return chosen("https://a.test", {{"ALL_PROXY", "socks5://me:pw@far"}}); });
    BOOST_TEST((holds(refusal, "ALL_PROXY must start with http://") && !holds(refusal, "pw")));
}

BOOST_AUTO_TEST_CASE(no_proxy_exempts_names_ports_and_blocks) {
    const auto proxied = [](const char* host, const char* exempt) {
        return http::proxy_for({true, host, "443"},
                               [&](const std::string& name) -> std::string {
                                   const std::map<std::string, std::string> set{
                                       {"https_proxy", "localhost:3128"}, {"NO_PROXY", exempt}};
                                   return set.contains(name) ? set.at(name) : "";
                               })
            .has_value();
    };
    for (const char* exempt : {"*", "b.test", ".b.test", "x, *.B.test", "a.b.test:443"}) {
        BOOST_TEST(!proxied("a.b.test", exempt), exempt);
    }
    for (const char* exempt : {"", "xa.b.test", "a.b.test:8443", "est"}) {
        BOOST_TEST(proxied("a.b.test", exempt), exempt);
    }
    BOOST_TEST((!proxied("127.0.0.9", "127.0.0.0/24") && proxied("127.0.1.9", "127.0.0.0/24") &&
                !proxied("::1", "[::1]")));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
