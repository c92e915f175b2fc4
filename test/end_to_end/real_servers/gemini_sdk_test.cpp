// SPDX-License-Identifier: BSL-1.0

// No server for Gemini's protocol can be run here, so Google's own client is the judge.

#include "support/runner.hpp"
#include "text/access.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(real_servers_suite)

BOOST_FIXTURE_TEST_CASE(googles_sdk_sends_our_request_and_reads_the_replies_as_we_do,
                        runner_fixture, *needs(peer_python)) {
    using ending = simulated_reply::ending;
    const auto unfinished = simulated_reply::raw(
        200, R"({"candidates":[{"content":{"role":"model","parts":[{"text":"Half \ud83d\ude00"}]},)"
             R"("finishReason":"CONTINUATION","continuationToken":"dG9r"}],)"
             R"("usageMetadata":{"promptTokenCount":5,"candidatesTokenCount":2}})");
    for (const bool stream : {false, true}) {
        const script replies{"Größe: 1 €, and a long line.",
                             {"The cau", ending::truncated},
                             {"", ending::refused},
                             simulated_reply::error(429, "Slow down."),
                             stream ? simulated_reply::raw(200,
                                                           "data: " + unfinished.text + "\r\n\r\n",
                                                           "text/event-stream")
                                    : unfinished,
                             " and half."};
        constexpr std::size_t calls = 5;
        model_request request("List the terms.", "Be brief.");
        request.max_tokens = 100;
        request.temperature = 0.5;
        request.stream = stream;
        request.schema =
            std::make_shared<json::value>(parsed(R"({"properties": {"a": {"const": 1}}})"));

        const loopback_provider ours(replies, {.tls = false});
        provider_fixture library;
        const auto asked = library.model_at(ours.network(), "gemini/m");
        std::vector<backend_reply> read;
        while (read.size() < calls) {
            read.push_back(
                library.run(detail::access::routes(asked)[0].backend->send(request, "")));
        }

        const loopback_provider theirs(replies, {.tls = false});
        use(theirs);
        const auto sdk = sh(text::concat(python("test/peers/gemini_sdk.py"), "'",
                                         to_json_text(ours.requests().at(0).schema), "' ",
                                         std::to_string(calls), stream ? " stream" : " whole"));
        BOOST_REQUIRE_MESSAGE(sdk.lines().size() == calls, sdk.err);
        BOOST_REQUIRE(ours.requests().size() == replies.size());
        BOOST_REQUIRE(theirs.requests().size() == replies.size());
        for (std::size_t i = 0; i < replies.size(); ++i) {
            const auto [we, they] = std::pair(ours.requests()[i], theirs.requests()[i]);
            BOOST_TEST(we.target == they.target);
            BOOST_TEST(we.headers.at("x-goog-api-key") == they.headers.at("x-goog-api-key"));
            BOOST_TEST(parsed(we.body) == parsed(they.body));
        }
        for (std::size_t i = 0; i < calls; ++i) {
            const model_reply& reply = read[i].reply;
            const json::value line = sdk.lines()[i];
            if (const auto* words = line.as_object().if_contains("error")) {
                BOOST_TEST(holds(read[i].error.value().message, words->as_string()));
                continue;
            }
            BOOST_TEST(
                line ==
                (json::value{{"text", reply.text},
                             {"reason", reply.finish_reason},
                             {"tokens", {reply.usage.input_tokens, reply.usage.output_tokens}}}));
            BOOST_TEST(read[i].error.has_value() == (line.at("reason") != "STOP"));
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
