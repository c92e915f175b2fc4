// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch.hpp>

#include "support/providers.hpp"

namespace reprise::test {

struct cited_paper {
    std::string title;
    std::string journal;
    int year = 0;

    std::string check() const { return year < 1000 ? "$.year: give four digits" : ""; }
};
BOOST_DESCRIBE_STRUCT(cited_paper, (), (title, journal, year))

struct field_retry_fixture : provider_fixture {
    static constexpr const char* misquoted =
        R"({"title": "on tea", "journal": "Invented Letters", "year": 1999})";

    validator rules = validator().quotes(quote_rule({"title", "journal"}, true));
    std::optional<loopback_provider> provider;

    field_retry_fixture() {
        request.source = "On Tea. The \"Brewing\" Review, 1999.";
        request.prompt = "Copy: " + *request.source;
    }

    model answering(script replies, std::string_view protocol = "openai") {
        return model_in(provider.emplace(std::move(replies)), protocol);
    }

    answer<cited_paper> paper_from(const model& asked) {
        return run(ask_with_history<cited_paper>(asked, request, rules,
                                                 policy.on_exhaustion(exhaustion::skip)));
    }

    received_request second() const { return provider->requests().at(1); }
};

BOOST_AUTO_TEST_SUITE(llm_suite)
BOOST_FIXTURE_TEST_SUITE(field_retries, field_retry_fixture)

BOOST_AUTO_TEST_CASE(only_the_failed_field_is_asked_for_again_among_the_free_passages) {
    on_every_wire([&](const std::string& protocol, bool stream) {
        std::string shown;
        request.stream = stream;
        request.on_text = [&](std::string_view piece) { shown += piece; };
        request.on_restart = [&] { shown.clear(); };
        const auto found =
            paper_from(answering({misquoted, R"({"journal": "The 'Brewing' Review"})"}, protocol));
        BOOST_TEST((found.value().title == "On Tea" && found.value().year == 1999));
        BOOST_TEST(found.value().journal == "The \"Brewing\" Review");
        BOOST_TEST((found.quotes().at(0).snapped && found.quotes().at(1).start == 8U));
        BOOST_TEST(parsed(shown).at("year") == 1999);
        BOOST_TEST(holds(found.attempts()[0].error->message, "Invented Letters"));

        const received_request again = second();
        BOOST_TEST((!holds(again.body, "Invented") && !holds(again.body, "PREVIOUS")));
        BOOST_TEST(again.prompt.starts_with(request.prompt));
        BOOST_TEST(again.schema.at("required") == parsed(R"(["journal"])"));
        const std::string passages =
            to_json_text(again.schema.at_pointer("/properties/journal/enum"));
        BOOST_TEST((holds(passages, "\"The 'Brewing' Review\"") && !holds(passages, "Tea")));
    });
}

BOOST_AUTO_TEST_CASE(a_whole_answer_in_reply_is_taken_and_the_whole_is_judged_again) {
    const auto found = paper_from(answering(
        {misquoted, R"({"title": "Tea", "journal": "Review", "year": 99})", R"({"year": 1999})"}));
    BOOST_TEST((found.value().title == "Tea" && found.value().year == 1999));
    const received_request third = provider->requests().at(2);
    BOOST_TEST(third.schema.at("required") == parsed(R"(["year"])"));
    BOOST_TEST(holds(third.prompt, "$.year: give four digits"));
}

BOOST_AUTO_TEST_CASE(a_model_that_finds_no_passage_fails_and_is_not_forced) {
    const auto found = paper_from(answering({misquoted, R"({"journal": ""})"}));
    BOOST_TEST((found.exhausted() && found.attempts().size() == 3U));
    BOOST_TEST(second().schema.at_pointer("/properties/journal/enum").as_array().back() == "");
}

BOOST_AUTO_TEST_CASE(other_failures_and_a_blind_retry_ask_for_the_whole_answer) {
    const char* right = R"({"title": "On Tea", "journal": "Review", "year": 1999})";
    paper_from(answering({R"({"title": "On Tea", "journal": "Review", "year": "x"})", right}));
    BOOST_TEST(holds(second().prompt, "[PREVIOUS ATTEMPT FAILED]"));
    BOOST_TEST(second().schema.at("required").as_array().size() == 3U);
    policy = policy.pass_failure_context(false);
    BOOST_TEST(paper_from(answering({misquoted, right})).success());
    BOOST_TEST(second().body == provider->requests().at(0).body);
}

BOOST_AUTO_TEST_CASE(an_answer_that_is_no_object_is_not_shown_its_rejected_value_either) {
    const auto asked = answering({"Invented", "review"});
    BOOST_TEST(run(ask_json(asked, request, validator::plain_text().quotes(quote_rule({})), policy))
                   .value() == "Review");
    BOOST_TEST((holds(second().prompt, "copied exactly") && !holds(second().body, "Invented")));
}

BOOST_AUTO_TEST_CASE(a_conversation_shows_the_kept_fields_as_the_models_turn) {
    request.feedback_as = feedback_style::conversation;
    BOOST_TEST(paper_from(answering({misquoted, R"({"journal": "Review"})"})).success());
    BOOST_TEST(second().turns.at(1) == R"(model: {"title":"on tea","year":1999})");
    BOOST_TEST(!holds(second().body, "Invented"));
}

BOOST_AUTO_TEST_CASE(in_a_long_text_the_enum_has_the_likeliest_and_null_stays_allowed) {
    const json_schema schema(parsed(R"({"required": ["a", "b"], "properties": {
        "a": {"type": ["string", "null"]}, "b": {"type": "integer"}}})"));
    const std::string filler = text::join(std::vector(3000, std::string_view("lorem ipsum")), ". ");
    request.source = request.prompt = filler + ". The fee is 40 euros a month. " + filler;
    const auto asked = answering({R"({"a": "fee is 50 euros a month", "b": 1})", R"({"a": null})"});
    const auto found =
        run(ask_json(asked, request, validator().schema(schema).quotes(quote_rule({"a"})), policy));
    BOOST_TEST(found.value() == parsed(R"({"a": null, "b": 1})"));
    const json::value forms = second().schema.at_pointer("/properties/a/anyOf");
    BOOST_TEST(forms.at(0).at("enum").as_array().size() <= 33U);
    BOOST_TEST(holds(to_json_text(forms.at(0)), "\"The fee is 40 euros a month\""));
    BOOST_TEST(forms.at(1) == parsed(R"({"type": "null"})"));
}

BOOST_AUTO_TEST_CASE(llama_cpp_gets_a_grammar_of_passages_in_place_of_a_schema) {
    provider.emplace(script{misquoted, R"({"journal": "Review"})"});
    model_options options;
    options.base_url = provider->url() + "/v1";
    options.api_key_env = "OPENAI_API_KEY";
    const model_client client(context.get_executor(), provider->network(), time);
    BOOST_TEST(paper_from(client.model("llamacpp/m", options)).success());
    const std::string grammar(parsed(second().body).at("grammar").as_string());
    BOOST_TEST((second().schema.is_null() && holds(grammar, "Brewing") && !holds(grammar, "Tea")));
}

BOOST_AUTO_TEST_CASE(a_batch_asks_for_the_failed_field_in_its_next_round) {
    std::vector<received_request> records;
    provider.emplace([&](const received_request& record) {
        records.push_back(record);
        return records.size() == 1 ? misquoted : R"({"journal": "Review"})";
    });
    const auto asked = model_in(*provider, "openai");
    const std::vector<batch_request> requests{{"a", request}};
    const auto results =
        run(ask_batch(asked, requests, rules.schema(json_schema(schema_of<cited_paper>())),
                      batch_options(policy)));
    BOOST_TEST(results.at(0).value.value() ==
               parsed(R"({"title": "On Tea", "journal": "Review", "year": 1999})"));
    BOOST_TEST(results.at(0).quotes.size() == 2U);
    BOOST_TEST(records.at(1).schema.at("required") == parsed(R"(["journal"])"));
    BOOST_TEST(!holds(records.at(1).body, "Invented"));
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
