// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch.hpp>

#include "support/runner.hpp"
#include "testing/simulated_protocols.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(real_servers_suite)

BOOST_FIXTURE_TEST_CASE(each_providers_sdk_sends_the_conversation_that_we_do, runner_fixture,
                        *needs(peer_python)) {
    const auto closed = [](std::string_view name, std::string_view type) {
        return json_schema(parsed(text::concat(R"({"type":"object","properties":{")", name,
                                               R"(":{"type":")", type, R"("}},"required":[")", name,
                                               R"("],"additionalProperties":false})")));
    };
    const script replies{
        simulated_reply::call("weather", R"({"city": "Köln"})").with_reasoning("It says Köln."),
        R"({"dry": true})"};
    toolbox tools;
    tools.add(tool("weather", "Today's weather.", closed("city", "string")),
              [](json::value) -> asio::awaitable<std::string> { co_return "Dry."; });
    on_every_wire([&](const std::string& protocol, bool stream) {
        model_request request("Is it dry where this is from?", "Be brief.");
        request.messages = {chat_message(chat_role::user, "Hello."),
                            chat_message(chat_role::model, "Hi.")};
        request.attachments = {attachment::from_file(folder.write("a.png", png_bytes)),
                               attachment::from_file(folder.write("a.pdf", pdf_bytes))};
        request.max_tokens = 100;
        request.reasoning = reasoning_effort::low;
        request.stream = stream;
        request.top_p = protocol != "anthropic" ? std::optional(0.5) : std::nullopt;
        request.seed =
            protocol == "openai" || protocol == "gemini" ? std::optional(7) : std::nullopt;
        request.stop.resize(protocol == "responses" ? 0 : 1, "END");
        tool_loop_options options;
        options.rules = validator().schema(closed("dry", "boolean"));
        const loopback_provider ours(replies, {.tls = false});
        provider_fixture library;
        const auto result =
            library.run(run_tools(library.model_in(ours, protocol), request, tools, options));

        const loopback_provider theirs(replies, {.tls = false});
        use(theirs);
        const auto sdk = sh(text::concat(python("test/peers/conversation_sdk.py"), protocol,
                                         stream ? " stream" : " whole", " a.png a.pdf"));
        BOOST_REQUIRE_MESSAGE(sdk.status == 0, sdk.err);
        BOOST_TEST(sdk.only().at(0) == request.messages.at(3).calls.at(0).arguments);
        BOOST_TEST(sdk.only().at(1) == json::string(result.text));
        for (std::size_t i = 0; i < replies.size(); ++i) {
            BOOST_TEST(ours.requests().at(i).target == theirs.requests().at(i).target);
            BOOST_TEST(parsed(ours.requests().at(i).body) ==
                       parsed(testing::in_camel_case(theirs.requests().at(i).body)));
        }
    });
}

BOOST_FIXTURE_TEST_CASE(googles_sdk_sends_a_batch_as_we_do, runner_fixture, *needs(peer_python)) {
    const loopback_provider ours(script{"Yes."}, {.tls = false});
    provider_fixture library;
    const std::vector<batch_request> requests{{"a", library.request}};
    const auto results =
        library.run(ask_batch(library.model_in(ours, "gemini"), requests, validator::plain_text(),
                              batch_options(library.policy)));
    BOOST_TEST(results.at(0).value.value() == "Yes.");
    const auto we = ours.requests();

    const loopback_provider theirs(script{"Yes."}, {.tls = false});
    use(theirs);
    folder.write("lines", we.at(1).body);
    const auto sdk =
        sh(text::concat(python("test/peers/gemini_batch_sdk.py"), "lines ",
                        parsed(we.at(2).body).at_pointer("/batch/displayName").as_string()));
    BOOST_REQUIRE_MESSAGE(sdk.out.starts_with("JOB_STATE_SUCCEEDED\n"), sdk.err);
    BOOST_TEST(holds(sdk.out, "Yes."));
    const auto they = theirs.requests();
    BOOST_REQUIRE(we.size() == they.size());
    for (std::size_t i = 0; i < we.size(); ++i) {
        // Google's guide starts the path of a download so, and its SDK does not.
        BOOST_TEST(we[i].method + text::replace_all(we[i].target, "/download/", "/") ==
                   they[i].method + they[i].target);
        for (const auto& [name, value] : we[i].headers) {
            if (name.starts_with("x-goog-upload")) {
                BOOST_TEST(they[i].headers.at(name) == value, name);
            }
        }
    }
    BOOST_TEST(parsed(we[2].body) == parsed(they[2].body));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
