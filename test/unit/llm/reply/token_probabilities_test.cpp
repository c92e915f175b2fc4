// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/token_probabilities.hpp"

#include "support/providers.hpp"

#include <cmath>

namespace reprise::test {
namespace {

/// The tokens are parted by `|`. One that starts with `~N` has the probability N in ten.
std::string least_of(std::string_view written) {
    std::vector<scored_token> tokens;
    for (const auto token : text::split(written, '|')) {
        const bool is_unlikely = token.starts_with('~');
        tokens.push_back({std::string(token.substr(is_unlikely ? 2 : 0)),
                          is_unlikely ? std::log((token[1] - '0') / 10.0) : 0});
    }
    std::string all;
    for (const auto& [field, probability] : detail::probabilities_of(tokens)) {
        all += text::concat(all.empty() ? "" : " ", field, "=", text::format_number(probability));
    }
    return all;
}

simulated_reply mood_with(double probability) {
    return simulated_reply(R"({"mood": "good", "topic": "tea"})")
        .with_probability("good", probability)
        .with_probability("{\"mood", 0.01);
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(a_field_has_the_least_probability_of_its_values_own_tokens) {
    BOOST_TEST(least_of(R"(~1{"|~1a|~1":|~1 "|~8to|~6p|~1",|~1"b":| |~74|2|~1})") == "a=0.6 b=0.7");
    BOOST_TEST(least_of(R"({"a|~5":"x|"})") == "a=0.5");
    BOOST_TEST(least_of(R"({"a":[{"|~1k|":"|~4v|"},|~9true|],"b\"":|~3[]|,"c":|~2""|})") ==
               "a=0.4 b\"=0.3 c=0.2");
    BOOST_TEST(least_of("~1<think>hm</think>|~1```json\n|{\"a\":|~5null|}\n```") == "a=0.5");
    BOOST_TEST(least_of("{\"a\":\"|~5\xE7\x94|\xB0|\"}") == "a=0.5");
    BOOST_TEST(least_of(R"(~1"|~7yes|~1")") == "output=0.7");
    BOOST_TEST(least_of(R"(~3Sure|: {"a":|~51})") == "output=0.3");
    BOOST_TEST(detail::probabilities_of({}).empty());
}

BOOST_AUTO_TEST_CASE(an_unlikely_answer_goes_to_the_next_model_and_never_to_the_same) {
    const auto rules = validator().min_probability(0.5);
    on_every_wire([&](const std::string& protocol, bool stream) {
        request.stream = stream;
        const loopback_provider small(script{mood_with(0.25)});
        const loopback_provider large(script{mood_with(0.75)});
        const auto skipping = policy.on_exhaustion(exhaustion::skip);
        const auto alone = run(ask_json(model_in(small, protocol), request, rules, skipping));
        const failure& error = *alone.attempts().back().error;
        if (protocol == "anthropic") {
            BOOST_TEST(error.message == "logprobs: anthropic/m does not support it");
            BOOST_TEST(small.requests().empty());
            return;
        }
        BOOST_TEST((error.code == failure_code::low_probability && small.requests().size() == 1U));
        BOOST_TEST(error.message == "$.mood: the string \"good\" has the probability 0.25, below "
                                    "min_probability 0.5");
        const auto both = model_in(small, protocol).with_fallback(model_in(large, protocol));
        const auto found = run(ask_json(both, request, rules, policy));
        BOOST_TEST((found.probabilities() == field_probabilities{{"mood", 0.75}, {"topic", 1}}));
        BOOST_TEST(large.requests().at(0).body == small.requests().at(1).body);
    });
}

BOOST_AUTO_TEST_CASE(a_server_that_gives_no_logprobs_is_refused_and_never_passed) {
    const loopback_provider provider(script{billed(R"({"mood": "good"})")});
    const auto found =
        run(ask_json(model_in(provider, "openai"), request, validator().min_probability(0),
                     policy.on_exhaustion(exhaustion::skip)));
    BOOST_REQUIRE(found.attempts().size() == 1U);
    BOOST_TEST((found.exhausted() && found.attempts()[0].error->scope == failure_scope::model));
}

BOOST_AUTO_TEST_CASE(a_kept_field_keeps_its_probability_and_a_failed_one_does_not_count) {
    request.prompt = "A good cup of coffee.";
    const auto rules = validator().quotes(quote_rule({"topic"})).min_probability(0.5);
    const loopback_provider provider(
        script{mood_with(0.75).with_probability("tea", 0.1),
               simulated_reply(R"({"topic": "coffee"})").with_probability("coffee", 0.5)});
    const auto found = run(ask_json(model_in(provider, "openai"), request, rules, policy));
    BOOST_TEST((found.probabilities() == field_probabilities{{"mood", 0.75}, {"topic", 0.5}}));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
