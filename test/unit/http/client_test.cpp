// SPDX-License-Identifier: BSL-1.0

#include "http/beast_messages.hpp"
#include "http/client.hpp"

#include "support/providers.hpp"

#include <boost/asio/ip/tcp.hpp>

#include <netinet/tcp.h>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(http_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(an_untrusted_certificate_is_refused_before_any_request) {
    const loopback_provider provider(script{"hi"});
    const auto result =
        ask_text(model_at(with_variables(provider.network(), {{"SSL_CERT_FILE", ""}})), policy);
    BOOST_TEST(holds(result.exhaustion_error()->what(), "certificate is not trusted"));
    BOOST_TEST(result.attempts().size() == 1U);
    BOOST_TEST(provider.requests().empty());
}

BOOST_AUTO_TEST_CASE(a_certificate_for_another_host_is_refused_before_any_request) {
    testing::provider_options options;
    options.certificate_names = "DNS:other.invalid";
    const loopback_provider provider(script{"hi"}, options);
    for (const std::string host : {"localhost", "127.0.0.1"}) {
        const auto network = with_variables(
            provider.network(),
            {{"OPENAI_BASE_URL",
              text::concat("https://", host, ":", std::to_string(provider.port()), "/v1")}});
        BOOST_TEST(holds(told(model_at(network)), "certificate is for another host than " + host));
    }
    BOOST_TEST(provider.requests().empty());
}

BOOST_AUTO_TEST_CASE(a_named_host_gets_sni_and_one_kept_connection_with_keep_alive_probes) {
    const loopback_provider provider(script{"hi"});
    const auto asked = model_at(with_variables(
        provider.network(),
        {{"OPENAI_BASE_URL", "https://localhost:" + std::to_string(provider.port()) + "/v1/"}}));
    BOOST_TEST(told(asked) + told(asked) == "answered: hianswered: hi");
    BOOST_TEST(provider.requests().at(0).server_name == "localhost");
    BOOST_TEST(provider.requests().at(1).connection == 1);
    int probed = 0;
    for (int descriptor = 3; descriptor < 256; ++descriptor) {
        int on = 0;
        socklen_t size = sizeof on;
        probed +=
            ::getsockopt(descriptor, SOL_SOCKET, SO_KEEPALIVE, &on, &size) == 0 && on != 0 ? 1 : 0;
    }
    BOOST_TEST(probed == 1);
}

boost::test_tools::assertion_result has_ipv6(boost::unit_test::test_unit_id) {
    asio::io_context context;
    const bool present =
        thrown_by([&] {
            return asio::ip::tcp::acceptor(context, {asio::ip::address_v6::loopback(), 0});
        }) == "nothing was thrown";
    if (!present) {
        BOOST_TEST_MESSAGE("SKIPPED IPv6: this machine has no ::1");
    }
    return present;
}

BOOST_AUTO_TEST_CASE(ipv6_is_reached_with_and_without_tls,
                     *boost::unit_test::precondition(has_ipv6)) {
    for (const bool tls : {true, false}) {
        const loopback_provider provider(script{"hi"}, {.tls = tls, .address = "::1"});
        BOOST_TEST(told(model_at(provider.network())) == "answered: hi");
    }
}

BOOST_AUTO_TEST_CASE(a_pooled_connection_that_died_is_replaced_once) {
    simulated_reply closing("one");
    closing.close_after = true;
    simulated_reply silent("never");
    silent.cut_after = 0;
    const loopback_provider provider(script{closing, "two", silent, "three", silent});
    const auto asked = model_at(provider.network());
    for (const std::string expected : {"one", "two", "three"}) {
        BOOST_TEST(told(asked) == "answered: " + expected);
    }
    BOOST_TEST(holds(told(asked), "network: "));
    BOOST_TEST(provider.requests().size() == 6U);
}

BOOST_AUTO_TEST_CASE(a_pooled_connection_that_dies_well_after_the_request_is_a_failure) {
    simulated_reply dropped("never");
    dropped.cut_after = 0;
    dropped.delay = 600ms;
    const loopback_provider provider(script{"one", dropped, "two"});
    const auto asked = model_at(provider.network());
    BOOST_TEST(told(asked) == "answered: one");
    BOOST_TEST(told(asked).starts_with("network: "));
    BOOST_TEST(provider.requests().size() == 2U);
}

BOOST_AUTO_TEST_CASE(a_failure_says_whether_its_request_was_sent) {
    const auto cut_after = [](std::size_t bytes) {
        simulated_reply cut(std::string(1000, 'a'));
        cut.cut_after = bytes;
        return cut;
    };
    const loopback_provider provider(
        script{cut_after(0), cut_after(600), simulated_reply::error(503)});
    const auto untrusting = with_variables(provider.network(), {{"SSL_CERT_FILE", ""}});
    BOOST_TEST((call(model_at(untrusting)).error().sent == request_sent::no));
    for (const auto expected : {request_sent::unknown, request_sent::yes, request_sent::yes}) {
        BOOST_TEST((call(model_at(provider.network())).error().sent == expected));
    }
}

BOOST_AUTO_TEST_CASE(idle_connections_expire) {
    const loopback_provider provider(script{"hi"});
    auto network = provider.network();
    network.keep_idle_for = 0s;
    const auto asked = model_at(network);
    BOOST_TEST((call(asked) && call(asked)));
    BOOST_TEST(provider.requests().at(1).connection == 2);
}

BOOST_AUTO_TEST_CASE(a_silent_server_meets_a_deadline_in_each_phase) {
    simulated_reply late("late");
    late.delay = 1h;
    const loopback_provider provider(script{late});
    auto network = provider.network();
    network.reply_timeout = 200ms;
    BOOST_TEST(holds(told(model_at(network)), "no reply: timed out"));
    BOOST_TEST(provider.requests().size() <= 1U);

    // A listener that never accepts completes connections only until its queue is full.
    asio::ip::tcp::acceptor deaf(context, {asio::ip::address_v4::loopback(), 0});
    deaf.listen(0);
    network.handshake_timeout = network.connect_timeout = 50ms;
    const auto asked = model_at(with_variables(
        network, {{"OPENAI_BASE_URL",
                   "https://127.0.0.1:" + std::to_string(deaf.local_endpoint().port())}}));
    BOOST_TEST(holds(told(asked), "handshake failed: timed out"));
    BOOST_TEST(holds(told(asked), "timeout: "));
    deaf.close();
    BOOST_TEST(holds(told(asked), "network: openai/m: https://127.0.0.1"));
}

BOOST_AUTO_TEST_CASE(a_longer_timeout_of_the_attempt_lifts_those_of_the_client) {
    simulated_reply slow("slow");
    slow.delay = 50ms;
    const loopback_provider provider(script{slow});
    auto network = provider.network();
    network.reply_timeout = network.stream_timeout = network.idle_timeout = 1ms;
    for (const bool stream : {false, true}) {
        request.stream = stream;
        const auto once = retry_policy().max_attempts(1);
        BOOST_TEST(ask_text(model_at(network), once.timeout(30min)).success());
        BOOST_TEST(!ask_text(model_at(network), once).success());
    }
}

BOOST_AUTO_TEST_CASE(a_call_in_flight_is_cancelled_at_once) {
    simulated_reply late("late");
    late.delay = 1h;
    const loopback_provider provider(script{late});
    const running task(context, model_at(provider.network()).try_call(request));
    while (provider.requests().empty()) {
        context.run_one_for(10ms);
    }
    task.cancel();
    context.run();
    BOOST_TEST(task.aborted());
}

BOOST_AUTO_TEST_CASE(a_reply_past_the_limit_is_refused_and_a_redirect_is_not_followed) {
    const loopback_provider elsewhere(script{"stolen"});
    const loopback_provider provider(
        script{std::string(5000, 'x'), simulated_reply::raw(307, "").with_header(
                                           "Location", elsewhere.url() + "/v1/chat/completions")});
    auto network = provider.network();
    network.max_reply_size = 1000;
    BOOST_TEST(holds(told(model_at(network)), "limit of 1000 bytes"));
    BOOST_TEST(holds(told(model_at(network)), "redirect"));
    BOOST_TEST(elsewhere.requests().empty());
}

BOOST_AUTO_TEST_CASE(a_line_break_cannot_enter_a_header) {
    http::request message;
    message.headers = {{"X-Note", "a\r\nEvil: 1"}};
    BOOST_TEST(holds(http::check_head(message).error().message, "X-Note holds a line break"));
    const loopback_provider provider(script{"hi"});
    BOOST_TEST(
        thrown_by([&] {
            return model_at(
                with_variables(provider.network(), {{"OPENAI_API_KEY", "sk-a\r\nEvil: 1"}}));
        }) ==
        "OPENAI_API_KEY holds a line break or a control character, which a header cannot carry");
}

BOOST_AUTO_TEST_CASE(interim_replies_and_bodies_that_end_with_the_connection_are_read) {
    http::response reply;
    http::reply_parser parser;
    parser.start(100, false);
    std::string unparsed;
    for (const char byte :
         std::string_view("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\r\n\r\nbody")) {
        boost::system::error_code error;
        unparsed += byte;
        unparsed.erase(0, parser.for_reading().put(asio::buffer(unparsed), error));
        BOOST_REQUIRE(!error || error == boost::beast::http::error::need_more);
        parser.hand_over(reply);
    }
    parser.end_of_input();
    BOOST_TEST(
        (parser.is_done() && !parser.keeps_alive() && reply.status == 200 && reply.body == "body"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
