// SPDX-License-Identifier: BSL-1.0

#include "http/event_stream.hpp"

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

using ending = simulated_reply::ending;

BOOST_AUTO_TEST_CASE(a_broken_stream_fails_the_attempt_and_the_consumer_is_told) {
    std::string shown;
    request.stream = true;
    request.on_text = [&](std::string_view piece) { shown += text::concat(piece, "|"); };
    request.on_restart = [&] { shown += "<restart>"; };
    for (const char* name : all_protocols) {
        shown.clear();
        const loopback_provider provider(script{{"one", ending::no_last_event},
                                                {"two", ending::error_in_stream},
                                                {"", ending::truncated},
                                                "the whole one"});
        const auto result = ask_text(model_at(provider.network(), name), policy.max_attempts(4));
        BOOST_TEST(shown == "one|<restart>two|<restart><restart>the whol|e one|");
        BOOST_TEST((result.value() == "the whole one" && provider.requests().size() == 4));
        BOOST_TEST(result.usage().output_tokens >= 4);
    }
    BOOST_TEST(holds(data_of("retry_attempt", 6), "network"));
    BOOST_TEST(holds(data_of("retry_attempt", 7), "server_error"));
    BOOST_TEST(holds(data_of("retry_attempt", 8), "truncated"));
}

BOOST_AUTO_TEST_CASE(a_cut_at_any_byte_is_never_a_false_success) {
    for (const char* name : all_protocols) {
        for (const bool stream : {false, true}) {
            request.stream = stream;
            std::atomic<std::size_t> length = 0;
            const loopback_provider provider(
                [&](const received_request&) {
                    simulated_reply reply("0123456789");
                    reply.cut_after = length;
                    return reply;
                },
                {.tls = !stream});
            const auto asked = model_at(provider.network(), name);
            auto reply = call(asked);
            for (; !reply; reply = call(asked)) {
                BOOST_REQUIRE_MESSAGE(reply.error().kind == failure_kind::network &&
                                          ++length < 2000,
                                      reply.error().message);
            }
            BOOST_TEST((reply->text == "0123456789" && length > 200));
            BOOST_TEST(provider.requests().size() == length + 1);
        }
    }
}

BOOST_AUTO_TEST_CASE(pings_keep_a_stream_alive_but_not_for_ever) {
    simulated_reply pinging("a", ending::endless_pings);
    pinging.gap = 5ms;
    simulated_reply silent("a");
    silent.gap = 1h;
    const loopback_provider provider(script{pinging, silent, {"a", ending::endless_pings}});
    request.stream = true;
    auto network = provider.network();
    network.idle_timeout = 700ms;
    network.stream_timeout = 1500ms;
    BOOST_TEST(holds(told(model_at(network)), "timed out after 1.5s"));
    BOOST_TEST(holds(told(model_at(network)), "silent for 700ms"));
    network = provider.network();
    network.max_reply_size = 4000;
    BOOST_TEST(holds(told(model_at(network)), "limit of 4000 bytes"));
    BOOST_TEST(provider.requests().size() == 3U);
}

BOOST_AUTO_TEST_CASE(events_are_the_same_however_the_bytes_are_split) {
    const std::string_view wire =
        "\xEF\xBB\xBF"
        "data: a\r\ndata:b\r\n\r\n: note\n\nevent: x\rdata: c\r\r{\n  \"e\": 1\n}";
    for (std::size_t split = 0; split <= wire.size(); ++split) {
        std::string seen;
        http::event_stream events([&](std::string_view data) { seen += text::concat(data, "|"); });
        events.feed(wire.substr(0, split));
        events.feed(wire.substr(split));
        events.finish();
        BOOST_TEST(seen == "a\nb|c|{\n  \"e\": 1\n}|");
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
