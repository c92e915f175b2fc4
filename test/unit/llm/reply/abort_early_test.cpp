// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/runaway.hpp"
#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(a_doomed_stream_is_given_up_and_the_model_is_told_why) {
    const auto rules = validator().schema(json_schema(parsed(
        R"({"type": "object", "properties": {"n": {"type": "integer"}, "note": {"type": "string"}}})")));
    const std::vector<std::pair<std::string, std::string>> cases{
        {R"({"n": "seven", "note": "It)", "stopped early. $.n: expected an integer"},
        {R"({"note": ")" + text::join(std::vector<std::string>(300, "and so on"), " "),
         "It repeated itself"}};
    for (const char* protocol : wire_protocols) {
        for (const auto& [start, complaint] : cases) {
            // The first stream never ends by itself.
            simulated_reply endless(start, simulated_reply::ending::endless_pings);
            endless.gap = 1us;
            const loopback_provider provider(
                script{endless, R"({"n": 7, "note": null})", R"({"n": 7})"});
            request.abort_early = true;
            const auto result = run(ask_json(model_in(provider, protocol), request, rules, policy));
            BOOST_TEST(to_json_text(result.value()) == R"({"n":7})");
            BOOST_TEST(start.starts_with(result.attempts()[0].error.value().output().value()));
            BOOST_TEST(holds(provider.requests().at(1).prompt, complaint));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_null_that_stands_for_an_absent_field_dooms_nothing) {
    const auto rules = validator().schema(json_schema(parsed(
        R"({"type": "object", "properties": {"n": {"type": "integer"}, "note": {"type": "string"}}})")));
    simulated_reply slow(R"({"n": null, "note": "a note of some length, and then some"})");
    slow.gap = 1ms;
    const loopback_provider provider(script{slow});
    request.abort_early = true;
    BOOST_TEST(
        run(ask_json(model_in(provider, "openai"), request, rules, policy)).attempts().size() ==
        1U);
}

BOOST_AUTO_TEST_CASE(equal_items_are_a_loop_only_after_much_more_than_equal_words) {
    const auto repeated = [](const char* round, std::size_t times) {
        return "[" + text::join(std::vector<std::string>(times, round), "");
    };
    BOOST_TEST(!detail::is_plainly_looping(repeated("-", 2000)));
    BOOST_TEST(detail::is_plainly_looping(repeated("\n", 2100)));
    BOOST_TEST(!detail::is_plainly_looping(repeated("0, ", 2500)));
    BOOST_TEST(detail::is_plainly_looping(repeated("0, ", 3000)));
}

BOOST_AUTO_TEST_CASE(a_server_that_accepts_and_says_nothing_times_out) {
    simulated_reply silent("late");
    silent.delay = 1h;
    simulated_reply pinging("", simulated_reply::ending::endless_pings);
    pinging.gap = 1ms;
    request.first_token_timeout = 50ms;
    for (const std::string protocol : wire_protocols) {
        for (const auto& reply : {silent, protocol == "gemini" ? silent : pinging}) {
            const loopback_provider provider(script{reply});
            const std::string said = told(model_in(provider, protocol));
            BOOST_TEST((said.starts_with("timeout: ") && text::contains(said, "no first token")),
                       said);
        }
    }
}

BOOST_AUTO_TEST_CASE(reasoning_counts_as_a_first_token) {
    simulated_reply thinking =
        simulated_reply("", simulated_reply::ending::endless_pings).with_reasoning("Hm.");
    thinking.gap = 1ms;
    request.first_token_timeout = 1h;
    for (const char* protocol : wire_protocols) {
        const loopback_provider provider(script{thinking});
        network_options network = provider.network();
        network.stream_timeout = 300ms;
        const std::string said =
            told(model_speaking(model_client(context.get_executor(), network), protocol));
        BOOST_TEST(holds(said, "the reply was cut off: timed out"));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
