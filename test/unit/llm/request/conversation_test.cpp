// SPDX-License-Identifier: BSL-1.0

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(a_reply_gives_the_turn_to_append_with_its_signed_reasoning) {
    on_every_wire([&](const std::string& protocol, bool stream) {
        const loopback_provider provider(
            script{simulated_reply("Größe 1.").with_reasoning("Let me think on it."), "Two."});
        const model asked = model_in(provider, protocol);
        request = model_request("One?", "Count.");
        request.stream = stream;
        request.append(call(asked).value());
        request.prompt = "Two?";
        BOOST_TEST(told(asked) == "answered: Two.");
        BOOST_TEST(turns_of(provider.requests().at(1)) ==
                   "user: One? | model: Größe 1. | user: Two?");
        BOOST_TEST(holds(provider.requests().at(1).body, "Let me think on it."));

        BOOST_TEST(told(model_in(provider, protocol == "openai" ? "responses" : "openai")) ==
                   "answered: Two.");
        BOOST_TEST(!text::contains(provider.requests().at(2).body, "Let me think"));

        json::value& original = request.messages.at(1).original.content;
        original = parsed(text::replace_all(to_json_text(original), "think on", "act on"));
        BOOST_TEST(told(asked).starts_with(protocol == "openai" ? "answered" : "bad_request"));
    });
}

BOOST_AUTO_TEST_CASE(turns_that_no_provider_takes_are_refused_before_any_call) {
    const loopback_provider provider(script{"never"});
    const model asked = model_in(provider, "anthropic");
    chat_message calling(chat_role::model);
    calling.calls.push_back({"c1", "find", json::object()});
    const chat_message hello(chat_role::user, "Hello.");
    const chat_message stray(std::vector<tool_result>{{"c2", "x"}});
    const std::vector<std::pair<std::vector<chat_message>, std::string>> cases{
        {{hello, chat_message(chat_role::model, " ")}, "messages[1]: it is empty"},
        {{hello, stray}, "messages[1]: the turn before has no call 'c2'"},
        {{hello, calling}, "the call 'c1' of find needs one result"},
        {{hello, calling, hello}, "messages[2]: the call 'c1'"}};
    for (const auto& [turns, expected] : cases) {
        request.messages = turns;
        BOOST_TEST(holds(told(asked), expected));
    }
    request.messages = {hello, chat_message(chat_role::model, "Hi.")};
    request.prompt = "";
    BOOST_TEST(holds(told(asked), "the prompt is empty"));
    BOOST_TEST(provider.requests().empty());
}

BOOST_AUTO_TEST_CASE(an_empty_answer_adds_no_turn) {
    request.append(model_reply());
    BOOST_TEST((request.messages.size() == 1U && request.prompt.empty()));
}

BOOST_AUTO_TEST_CASE(feedback_as_a_conversation_keeps_the_start_of_the_request) {
    const auto rules = validator().schema(json_schema(parsed(
        R"({"type": "object", "properties": {"a": {"type": "integer"}}, "required": ["a"]})")));
    on_every_wire([&](const std::string& protocol, bool stream) {
        const loopback_provider provider(script{R"({"a": "x"})", R"({"b": 1})", "", R"({"a": 1})"});
        request = model_request("Count.", "Be brief.");
        request.stream = stream;
        request.feedback_as = feedback_style::conversation;
        const auto healed =
            run(ask_json(model_in(provider, protocol), request, rules,
                         policy.max_attempts(4).feedback(feedback::failed_validation)));
        const auto sent = provider.requests();
        BOOST_REQUIRE(sent.size() == 4U);
        for (const auto& one : sent) {
            BOOST_TEST((one.system == "Be brief." && one.turns.at(0).starts_with("user: Count.")));
        }
        BOOST_TEST(sent[1].turns.at(0) == "user: Count.");
        BOOST_TEST(sent[1].turns.at(1) == R"(model: {"a": "x"})");
        BOOST_TEST(holds(sent[1].prompt, "$.a: expected an integer"));
        BOOST_TEST(holds(sent[1].prompt, "fits this JSON Schema"));
        BOOST_TEST(!text::contains(sent[1].prompt, "Your response:"));
        BOOST_TEST((sent[2].turns.size() == 3U && sent[2].turns[1] == R"(model: {"b": 1})"));
        BOOST_TEST(sent[3].turns.size() == 1U); // An empty answer makes no turn.
        request.append(healed.reply());
        BOOST_TEST((request.messages.size() == 2U && request.messages[1].text == R"({"a": 1})"));
    });
}

BOOST_AUTO_TEST_CASE(a_conversation_goes_on_after_reasoning_that_was_signed_with_feedback) {
    for (const auto style : {feedback_style::appended, feedback_style::conversation}) {
        const loopback_provider provider(
            script{"no", simulated_reply("[1]").with_reasoning("Oh."), "Fine."});
        const model asked = model_in(provider, "anthropic");
        request = model_request("List.");
        request.feedback_as = style;
        request.append(
            run(ask_json(asked, request,
                         validator().schema(json_schema(parsed(R"({"type": "array"})"))), policy))
                .reply());
        request.prompt = "Thanks.";
        BOOST_TEST(told(asked) == "answered: Fine.");
    }
}

BOOST_AUTO_TEST_CASE(redacted_reasoning_goes_back_in_its_place) {
    const std::string blocks =
        R"([{"type":"redacted_thinking","data":"EmwK"},{"type":"text","text":"One."}])";
    const loopback_provider provider(
        script{simulated_reply::raw(200, R"({"stop_reason":"end_turn","content":)" + blocks + "}"),
               "Two."});
    const model asked = model_in(provider, "anthropic");
    request.append(call(asked).value());
    request.prompt = "Two?";
    BOOST_TEST(told(asked) == "answered: Two.");
    BOOST_TEST(holds(provider.requests().at(1).body, blocks));
}

BOOST_AUTO_TEST_CASE(a_backend_that_knows_nothing_of_a_field_refuses_it) {
    const auto old =
        std::make_shared<testing::scripted_backend>(std::vector<outcome<std::string>>{"a"});
    const std::vector<std::pair<std::string, std::function<void()>>> uses{
        {"messages", [&] { request.messages.emplace_back(chat_role::user, "Hi."); }},
        {"messages", [&] { request.feedback_as = feedback_style::conversation; }},
        {"attachments", [&] { request.attachments.push_back(attachment::from_bytes(png_bytes)); }},
        {"tools", [&] { request.tools.emplace_back("a", "", json_schema(json::object())); }},
        {"reasoning", [&] { request.reasoning = reasoning_effort::none; }},
        {"stop", [&] { request.stop = {"END"}; }},
        {"seed", [&] { request.seed = 0; }},
        {"top_p", [&] { request.top_p = 0.5; }},
        {"cache", [&] { request.cache = prompt_cache::minutes; }},
        {"extra", [&] { request.extra["a"] = 1; }},
        {"headers", [&] { request.headers["A"] = "b"; }},
        {"abort_early", [&] { request.abort_early = true; }},
        {"first_token_timeout", [&] { request.first_token_timeout = 1s; }}};
    for (const auto& [field, use] : uses) {
        request = model_request("Go.");
        use();
        BOOST_TEST(told(model(old)) == "bad_request: " + field + ": scripted does not support it");
    }
    BOOST_TEST(old->prompts().empty());
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
