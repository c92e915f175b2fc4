// SPDX-License-Identifier: BSL-1.0

#include "llm/protocols/server_quirks.hpp"

#include "support/providers.hpp"

namespace reprise::test {
namespace {

std::string limits_sent(const loopback_provider& provider) {
    std::vector<std::string> all;
    for (const auto& seen : provider.requests()) {
        const json::value body = parsed(seen.body);
        for (const auto& member : body.as_object()) {
            if (member.key().starts_with("max_")) {
                all.push_back(text::concat(member.key(), "=", to_json_text(member.value())));
            }
        }
    }
    return text::join(all, " ");
}

validator named_by(std::string_view field) {
    return validator().schema(json_schema(parsed(text::replace_all(
        R"({"type": "object", "properties": {"@": {"type": "string"}}, "required": ["@"]})", "@",
        field))));
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(the_limit_goes_under_the_name_that_the_server_reads) {
    request.max_tokens = 50;
    const loopback_provider plain(script{"hi"});
    BOOST_TEST(call(model_at(plain.network())).has_value());
    BOOST_TEST(limits_sent(plain) == "max_tokens=50");

    const std::string direct =
        R"({"error":{"message":"No.","param":"max_tokens","code":"unsupported_parameter"}})";
    const json::value behind_gateway{
        {"error", {{"message", "Provider returned error"}, {"metadata", {{"raw", direct}}}}}};
    for (const std::string& refusal : {direct, to_json_text(behind_gateway)}) {
        const loopback_provider provider(script{simulated_reply::raw(400, refusal), "hi"});
        const auto asked = model_at(provider.network());
        BOOST_TEST((call(asked) && call(asked)));
        BOOST_TEST(limits_sent(provider) ==
                   "max_tokens=50 max_completion_tokens=50 max_completion_tokens=50");
    }
    BOOST_TEST(call(model_at(plain.network(), "openai/o3")).has_value());
}

BOOST_AUTO_TEST_CASE(a_refusal_that_no_rewording_mends_is_the_calls_failure) {
    request.max_tokens = 50;
    for (const auto& [words, requests] :
         {std::pair("Unsupported: max_tokens", 2U), std::pair("max_tokens is too large", 1U)}) {
        const loopback_provider provider(script{simulated_reply::error(400, words)});
        BOOST_TEST(holds(told(model_at(provider.network())), words));
        BOOST_TEST(provider.requests().size() == requests);
    }
}

BOOST_AUTO_TEST_CASE(a_limit_that_reprise_chose_grows_as_far_as_the_model_allows) {
    const simulated_reply cut("The", simulated_reply::ending::truncated);
    const loopback_provider large(script{cut});
    const auto result = ask_text(model_at(large.network(), "anthropic/m"), policy.max_attempts(4));
    BOOST_TEST(limits_sent(large) == "max_tokens=4096 max_tokens=16384 max_tokens=64000");
    BOOST_TEST(!text::contains(large.requests().at(1).prompt, "shorter"));
    BOOST_TEST(holds(result.attempts().back().error->message, "which is 64000. Raise max_tokens."));

    const loopback_provider small(script{
        cut, simulated_reply::error(400, "max_tokens: 16384 > 8192, the most allowed"), "hi"});
    BOOST_TEST(
        ask_text(model_at(small.network(), "anthropic/m"), policy.max_attempts(2)).success());
    BOOST_TEST(limits_sent(small) == "max_tokens=4096 max_tokens=16384 max_tokens=8192");

    const loopback_provider by_hand(script{"hi"});
    attempt after_a_cut;
    after_a_cut.context_kind = failure_kind::truncated;
    run(model_at(by_hand.network(), "anthropic/m").call(request, after_a_cut));
    BOOST_TEST(limits_sent(by_hand) == "max_tokens=16384");
}

BOOST_AUTO_TEST_CASE(a_schema_that_is_refused_goes_in_the_prompt_from_then_on) {
    for (const char* name : all_protocols) {
        const loopback_provider provider([](const received_request& seen) {
            return text::contains(to_json_text(seen.schema), "hard")
                       ? simulated_reply::error(400, "Schema is too complex for compilation.")
                       : R"({"hard": "a", "easy": "b"})";
        });
        const model_client client(context.get_executor(), provider.network(), time);
        for (const char* field : {"hard", "hard", "easy"}) {
            BOOST_TEST(run(ask_json(client.model(name), request, named_by(field),
                                    policy.max_attempts(1), trace))
                           .success());
        }
        const auto seen = provider.requests();
        BOOST_REQUIRE(seen.size() == 4U);
        BOOST_TEST((holds(seen[1].system, "hard") && holds(seen[2].system, "hard")));
        BOOST_TEST((seen[3].system.empty() && seen[3].schema.is_object()));
    }
    BOOST_TEST(sink.events("model_warning").size() == all_protocols.size());
    BOOST_TEST(holds(data_of("model_warning"), "too complex"));
}

BOOST_AUTO_TEST_CASE(a_server_that_ignores_the_schema_has_it_in_the_next_prompt) {
    for (const bool feeds_back : {true, false}) {
        const loopback_provider provider([](const received_request& seen) {
            return text::contains(seen.system, "\"name\"") ? R"({"name": "Ada"})" : "It is Ada.";
        });
        BOOST_TEST(run(ask_json(model_at(provider.network()), request, named_by("name"),
                                policy.pass_failure_context(feeds_back)))
                       .attempts()
                       .size() == 2U);
    }
}

BOOST_AUTO_TEST_CASE(a_model_that_is_loading_is_waited_for_outside_the_attempts) {
    const auto loading = simulated_reply::raw(
        503, R"({"error":{"message":"Loading model","type":"unavailable_error","code":503}})");
    const loopback_provider provider(script{loading, loading, "hi", loading});
    const auto asked =
        model_at(with_variables(provider.network(),
                                {{"LLAMACPP_BASE_URL", provider.url() + "/v1"},
                                 {"LLAMA_API_KEY", testing::provider_options().api_key}}),
                 "llamacpp/m");
    BOOST_TEST(ask_text(asked, policy.max_attempts(1)).value() == "hi");
    BOOST_TEST(seconds_of(time->waits()) == "0.25 0.25");
    BOOST_TEST(
        holds(ask_text(asked, policy.max_attempts(1).max_hint(1s)).exhaustion_error()->what(),
              "Loading model"));
    BOOST_TEST(provider.requests().size() == 3U + 5U);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
