// SPDX-License-Identifier: BSL-1.0

// What a small model on a local server is told. The answers here are of the kinds that
// SmolLM2-135M-Instruct gave.

#include "llm/protocols/providers.hpp"
#include "llm/schema/schema_outline.hpp"

#include "llm/reply/runaway.hpp"
#include "llm/schema/schema_fitting.hpp"
#include "support/providers.hpp"

namespace reprise::test {
namespace {

using namespace std::string_literals;

constexpr std::string_view review_schema = R"({"required": ["mood", "topic"],
    "properties": {"mood": {"enum": ["good", "bad"]}, "topic": {"type": "string", "pattern": "^[a-z.]+$"}}})";
constexpr std::string_view review_outline =
    R"("mood" is one of "good", "bad".
Reply with JSON in this form: {"mood": "...", "topic": "..."})";
constexpr std::string_view review_reminder =
    R"(Reply with a JSON object that has the keys "mood" and "topic".)";
constexpr const char* review = R"({"mood": "good", "topic": "tea"})";

std::string outlined(std::string_view schema) {
    const auto outline = detail::outline_of(
        detail::fit_schema(parsed(schema), detail::grammar_schema_limits()).value().schema);
    return outline ? text::concat(outline->form, "\n--", outline->other_rules) : "none";
}

struct local_fixture : provider_fixture {
    /// The requests that it takes to get a valid answer.
    std::vector<received_request> requests_for(script replies, bool structured_output = true,
                                               std::string_view schema = review_schema) {
        const loopback_provider provider(std::move(replies));
        model_options options;
        options.base_url = provider.url() + "/v1";
        options.api_key_env = "OPENAI_API_KEY";
        options.structured_output = structured_output;
        const model_client client(context.get_executor(), provider.network(), time);
        run(ask_json(client.model("llamacpp/m", options), request,
                     validator().schema(json_schema(parsed(schema))), policy));
        return provider.requests();
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(llm_suite)

BOOST_FIXTURE_TEST_CASE(an_outline_has_the_form_and_what_a_grammar_does_not_tell, local_fixture) {
    BOOST_TEST(outlined(R"({"description": "A visit.", "required": ["stars", "ids", "guests"],
        "properties": {
          "stars": {"title": "Rating", "type": "integer", "minimum": 1, "maximum": 5},
          "ids": {"title": "Ids", "items": {"type": "integer", "minimum": 1}},
          "guests": {"items": {"required": ["name"], "properties": {
            "name": {"anyOf": [{"type": "string", "pattern": "^[a-z]+$"}, {"type": "null"}]}}}},
          "tip": {"type": ["number", "null"], "multipleOf": 0.5, "description": "In euros."}}})") ==
               R"(The whole: A visit.
"stars": Rating
"stars" is from 1 to 5.
"guests[].name" may be null.
"tip": In euros.
Also: {"multipleOf":0.5}
"tip" may be null.
"tip" may be left out.
Reply with JSON in this form: {"stars": ..., "ids": [], "guests": [{"name": "..."}], "tip": ...}
--
"stars" has the type integer.
"ids[]" has the rules {"minimum":1}
"ids[]" has the type integer.
"guests[].name" matches ^[a-z]+$
"tip" has the type number.)");
    for (const char* schema :
         {R"({"type": "string"})", R"({"type": "object"})", R"({"items": {"$ref": "#"}})",
          R"({"items": {"anyOf": [{"type": "string"}, {"type": "integer"}]}})",
          R"({"properties": {"a": true}})", R"({"items": {"enum": ["..."]}})"}) {
        BOOST_TEST(outlined(schema) == "none", schema);
    }
}

BOOST_FIXTURE_TEST_CASE(a_grammar_comes_with_the_outline_and_after_an_invalid_answer_with_all_rules,
                        local_fixture) {
    const auto seen =
        requests_for({{R"({"mood": ")" + std::string(50, 'o'), simulated_reply::ending::truncated},
                      "Good.",
                      review});
    BOOST_REQUIRE(seen.size() == 3U);
    BOOST_TEST(seen[0].system == review_outline);
    BOOST_TEST(seen[0].prompt == request.prompt);
    BOOST_TEST(seen[1].system == review_outline);
    BOOST_TEST(seen[2].system == text::concat(review_outline, "\n\"topic\" matches ^[a-z.]+$"));
    BOOST_TEST(seen[2].prompt.ends_with(review_reminder));
}

BOOST_FIXTURE_TEST_CASE(a_local_server_gets_no_penalty_on_repeating_with_a_schema, local_fixture) {
    const auto body_for = [&](std::string_view name) {
        const auto to = detail::unreached_endpoint(name, {});
        return json::value(
            request_body(to, content_of(to, request, "", to.quirks->form_for(to, request))));
    };
    BOOST_TEST(!holds(to_json_text(body_for("ollama/m")), "penalty"));
    request.schema = std::make_shared<json::value>(parsed(review_schema));
    BOOST_TEST(body_for("ollama/m").at_pointer("/options/repeat_penalty") == 1);
    BOOST_TEST(body_for("llamacpp/m").at("repeat_penalty") == 1);
    BOOST_TEST(body_for("vllm/m").at("repetition_penalty") == 1);
    BOOST_TEST(!holds(to_json_text(body_for("openai/m")), "penalty"));
    request.extra = parsed(R"({"options": {"repeat_penalty": 1.25}})").as_object();
    BOOST_TEST(body_for("ollama/m").at_pointer("/options/repeat_penalty") == 1.25);
}

BOOST_FIXTURE_TEST_CASE(without_a_grammar_all_rules_are_told_and_without_an_outline_the_schema,
                        local_fixture) {
    const auto seen = requests_for({review}, false).at(0);
    BOOST_TEST((seen.schema.is_null() && holds(seen.system, "matches")));
    BOOST_TEST(seen.prompt == text::concat(request.prompt, "\n\n", review_reminder));
    const char* conditional = R"({"properties":{"mood":{"type":"string","not":{"const":"x"}}}})";
    BOOST_TEST(holds(requests_for({review}, true, conditional).at(0).system, conditional));
}

BOOST_FIXTURE_TEST_CASE(an_answer_that_copies_the_dots_of_the_form_is_asked_for_again,
                        local_fixture) {
    const script replies{R"({"mood": "good", "topic": "..."})", review};
    request.prompt = "It holds tea...";
    BOOST_TEST(holds(requests_for(replies).at(1).prompt, "copies the dots"));
    BOOST_TEST(requests_for({R"({"mood": "good", "topic": "tea..."})"}).size() == 1U);
    request.system = "Write '...' for silence.";
    BOOST_TEST(requests_for(replies).size() == 1U);
}

BOOST_FIXTURE_TEST_CASE(an_answer_that_was_cut_in_a_loop_is_told_so, local_fixture) {
    const auto complaint = [](const std::string& answer) {
        return detail::runaway_complaint(answer, true).value_or("none");
    };
    const auto again = [](std::string_view words) {
        return text::join(std::vector(12, words), "");
    };
    for (const auto& [items, real] : {std::pair("1,\n 2,\n 3,\n 4,\n 1", ""),
                                      std::pair("1127566, 1127567, 1127568, 112", "1127566"),
                                      std::pair("7, 1026779, 1026779, 1026779, 1", "7, 1026779")}) {
        BOOST_TEST(complaint(R"({"tags": [], "closes": [)"s + items) ==
                   text::concat(R"(The list "closes" never ended. If nothing more belongs in it, )",
                                R"(write "closes": [)", real, "]."));
    }
    for (const std::string& answer :
         {R"({"package": ")" + again("libgc.") + "li", again("```\n\n"),
          again("iptables: build-depend on netbase\n\n"), "[" + again("\"4.5.1-1\", ")}) {
        BOOST_TEST(holds(complaint(answer), "repeated itself"), answer);
    }
    for (const char* answer : {"", "The causes are", R"({"closes": [4, 9, 11, 1)", "\":[1,2,3,4",
                               R"({"days": [1, 2, 3, 4], "note": "It)"}) {
        BOOST_TEST(complaint(answer) == "none", answer);
    }
    request.max_tokens = 50;
    const auto seen =
        requests_for({{R"({"ids": [1, 2, 3, 4)", simulated_reply::ending::truncated}, review});
    BOOST_TEST(holds(seen.at(1).prompt, R"(max_tokens, which is 50. The list "ids" never ended)"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
