// SPDX-License-Identifier: BSL-1.0

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(usage_tells_cached_written_and_reasoning_tokens_apart) {
    on_every_wire([&](const std::string& protocol, bool stream) {
        simulated_reply reply = simulated_reply("12345678").with_reasoning("123456789012");
        reply.cached_tokens = 100;
        reply.cache_write_tokens = 20;
        const loopback_provider provider(script{reply});
        request.stream = stream;
        const std::int64_t written = protocol == "gemini" ? 0 : 20;
        BOOST_TEST((ask_text(model_in(provider, protocol), policy).usage() ==
                    token_usage{104 + written, 5, 100, written, 3}));
    });
    BOOST_TEST(holds(data_of("model_response"),
                     R"("cached_tokens":100,"cache_write_tokens":20,"reasoning_tokens":3)"));
}

BOOST_AUTO_TEST_CASE(extra_is_merged_into_the_body_and_headers_into_the_head) {
    const loopback_provider provider(
        script{simulated_reply::error(400, "Bad gateway-key-123456 or other-key-7890123")});
    model_options options;
    options.extra = parsed(R"({"generationConfig": {"topK": 3, "seed": 1}})").as_object();
    options.headers = {
        {"X-Team", "a"}, {"User-Agent", "mine"}, {"Gateway-Auth", "Bearer gateway-key-123456"}};
    request.temperature = 0.5;
    request.max_tokens = 9;
    request.extra =
        parsed(R"({"generationConfig": {"seed": 2, "maxOutputTokens": null}})").as_object();
    request.headers = {{"x-team", "b"}, {"X-Api-Token", "other-key-7890123"}};
    const model asked =
        model_client(context.get_executor(), provider.network()).model("gemini/m", options);
    BOOST_TEST(holds(told(asked), "Bad [redacted] or [redacted]"));
    const auto sent = provider.requests().at(0);
    BOOST_TEST(parsed(sent.body).at("generationConfig") ==
               parsed(R"({"temperature": 0.5, "topK": 3, "seed": 2})"));
    BOOST_TEST((sent.headers.at("x-team") == "b" && sent.headers.at("user-agent") == "mine"));

    request.headers = {{"X-Team", "a\r\nHost: b"}};
    BOOST_TEST(holds(told(asked), "headers: the header X-Team holds a line break"));
    BOOST_TEST(provider.requests().size() == 1U);
}

BOOST_AUTO_TEST_CASE(a_schema_is_sent_alike_with_extra_which_can_reach_into_it) {
    request.schema = std::make_shared<json::value>(
        parsed(R"({"type": "object", "required": ["é\""], "properties": {"é\"": {"enum": [1]}}})"));
    for (const auto& [protocol, place] :
         {std::pair("openai", "/response_format/json_schema/schema"),
          std::pair("responses", "/text/format/schema"),
          std::pair("anthropic", "/output_config/format/schema"),
          std::pair("gemini", "/generationConfig/responseJsonSchema")}) {
        BOOST_TEST_INFO_SCOPE(protocol);
        const loopback_provider provider(script{"{}"});
        const auto sent_with = [&](json::object extra) {
            request.extra = std::move(extra);
            call(model_in(provider, protocol)).value();
            return parsed(provider.requests().back().body);
        };
        const json::value plain = sent_with({});
        BOOST_TEST(plain.at_pointer(place).at("required") == parsed(R"(["é\""])"));
        json::value extra = json::object{{"title", "T"}};
        auto keys = text::split(std::string_view(place).substr(1), '/');
        std::ranges::reverse(keys);
        for (const auto key : keys) {
            extra = json::object{{key, extra}};
        }
        json::value reached = sent_with(extra.as_object());
        BOOST_TEST(reached.at_pointer(place).at("title") == "T");
        BOOST_TEST(reached.at_pointer(place).at("properties") ==
                   plain.at_pointer(place).at("properties"));
    }
}

BOOST_AUTO_TEST_CASE(a_schema_that_is_changed_in_place_between_calls_is_sent_as_it_is_now) {
    const auto schema = std::make_shared<json::value>();
    request.schema = schema;
    const loopback_provider provider(script{"{}"});
    const model asked = model_in(provider, "openai");
    for (const std::string_view field : {"first", "first", "second"}) {
        *schema = parsed(text::concat(R"({"type": "object", "properties": {")", field,
                                      R"(": {"type": "string"}}})"));
        call(asked).value();
        BOOST_TEST(holds(provider.requests().back().body, field));
    }
}

BOOST_AUTO_TEST_CASE(only_the_values_of_headers_that_hold_keys_are_hidden) {
    const loopback_provider provider(script{"Shakespeare; SECRET0123456 c2VjcmV0IQ== sessionid"});
    request.headers = {{"X-Author", "Shakespeare"},
                       {"Cookie", "sessionid=SECRET0123456; theme=x"},
                       {"Proxy-Authorization", "Basic c2VjcmV0IQ=="}};
    BOOST_TEST(told(model_in(provider, "openai")) ==
               "answered: Shakespeare; [redacted] [redacted] sessionid");
}

BOOST_AUTO_TEST_CASE(the_providers_own_tools_in_extra_join_the_declared_ones) {
    const loopback_provider provider(script{"a"});
    request.tools.emplace_back("a", "", json_schema(json::object()));
    request.extra = parsed(R"({"tools": [{"googleSearch": {}}]})").as_object();
    BOOST_TEST(told(model_in(provider, "gemini")) == "answered: a");
    BOOST_TEST(parsed(provider.requests().at(0).body).at("tools").as_array().size() == 2U);
}

BOOST_AUTO_TEST_CASE(a_refusal_of_a_file_or_an_effort_is_not_taken_for_one_of_the_schema) {
    request.schema = std::make_shared<json::value>(
        parsed(R"({"type": "object", "properties": {"a": {"const": 1}}})"));
    for (const auto& [protocol, words] :
         {std::pair("gemini", "Unsupported MIME type in inline_data.mime_type"),
          std::pair("anthropic", "output_config.effort: not for this model")}) {
        const loopback_provider provider(script{simulated_reply::error(400, words)});
        BOOST_TEST(holds(told(model_in(provider, protocol)), words));
        BOOST_TEST(provider.requests().size() == 1U);
    }
}

BOOST_AUTO_TEST_CASE(anthropics_cache_is_asked_for_what_requests_share) {
    const loopback_provider provider(script{"a"});
    const auto marked = [&] {
        call(model_in(provider, "anthropic")).value();
        const json::value body = parsed(provider.requests().back().body);
        std::string places;
        for (const char* place : {"/tools/0", "/system/0", "/messages/0/content/0",
                                  "/messages/1/content/0", "/messages/2/content/0"}) {
            boost::system::error_code error;
            const auto* mark = body.find_pointer(text::concat(place, "/cache_control"), error);
            places += mark != nullptr
                          ? text::concat(place, text::json_view(*mark)["ttl"].string(), " ")
                          : "";
        }
        return places;
    };
    BOOST_TEST(marked() == "");
    request.cache = prompt_cache::minutes;
    BOOST_TEST(marked() == "/messages/0/content/0 ");
    request.tools.emplace_back("a", "", json_schema(json::object()));
    BOOST_TEST(marked() == "/tools/0 ");
    request.system = "Be brief.";
    request.cache = prompt_cache::hour;
    request.messages = {chat_message(chat_role::user, "Hi."),
                        chat_message(chat_role::model, "Hello.")};
    BOOST_TEST(marked() == "/system/01h /messages/1/content/01h ");
}

BOOST_AUTO_TEST_CASE(reasoning_can_be_turned_off_and_raises_the_limit_that_we_choose) {
    const loopback_provider provider(script{"a"});
    const auto body_at = [&](const char* protocol, reasoning_effort effort) {
        request.reasoning = effort;
        call(model_in(provider, protocol)).value();
        return provider.requests().back().body;
    };
    BOOST_TEST(
        holds(body_at("anthropic", reasoning_effort::none), R"("thinking":{"type":"disabled"})"));
    BOOST_TEST(holds(body_at("anthropic", reasoning_effort::high), R"("max_tokens":16384)"));
    BOOST_TEST(holds(body_at("gemini", reasoning_effort::none), R"({"thinkingBudget":0})"));
}

BOOST_AUTO_TEST_CASE(responses_has_the_endings_of_the_other_protocols) {
    using ending = simulated_reply::ending;
    const std::string commentary =
        R"({"status":"completed","output":[{"type":"message","role":"assistant","phase":"commentary",)"
        R"("content":[{"type":"output_text","text":"Hm."}]},{"type":"message","role":"assistant",)"
        R"("phase":"final_answer","content":[{"type":"output_text","text":"Yes."}]}]})";
    const auto events = [](std::string_view data) {
        return simulated_reply::raw(
            200, text::concat("data: ", text::replace_all(data, "\n", "\n\ndata: "), "\n\n"),
            "text/event-stream");
    };
    const std::vector<std::pair<simulated_reply, std::string>> cases{
        {{"Half", ending::truncated}, "truncated: The response was cut off at the token limit"},
        {{"", ending::refused}, "refusal: "},
        {{"Half", ending::error_in_stream}, "server_error: "},
        {{"Half", ending::no_last_event}, "network: "},
        {simulated_reply::error(429), "rate_limit: "},
        {simulated_reply::raw(200, commentary), "answered: Yes."},
        {events(
             R"({"type":"response.output_item.added","item":{"type":"message","phase":"commentary"}})"
             "\n"
             R"({"type":"response.output_text.delta","delta":"Hm."})"
             "\n"
             R"({"type":"response.completed","response":)" +
             commentary + "}"),
         "answered: Yes."},
        {simulated_reply::raw(
             200,
             R"({"status":"completed","output":[{"type":"message","content":[{"type":"refusal","refusal":"No."}]}]})"),
         "refusal: openai/m: the model refused: No."},
        {simulated_reply::raw(200, R"({"status":"queued","output":[]})"), "server_error: "},
        {simulated_reply::raw(200, R"({"id":"a"})"), "invalid_response: "},
        {events(
             R"({"type":"response.failed","response":{"error":{"code":"rate_limit_exceeded","message":"Slow."}}})"),
         "rate_limit: "}};
    request.stream = true;
    for (const auto& [reply, expected] : cases) {
        const loopback_provider provider(script{reply});
        const std::string said = told(model_in(provider, "responses"));
        BOOST_TEST(said.starts_with(expected), said << " is not " << expected);
    }
}

BOOST_AUTO_TEST_CASE(what_geminis_own_tools_read_counts_as_input) {
    const loopback_provider provider(script{simulated_reply::raw(
        200, R"({"candidates": [{"content": {"parts": [{"text": "a"}]}, "finishReason": "STOP"}],
                 "usageMetadata": {"promptTokenCount": 5, "toolUsePromptTokenCount": 70}})")});
    BOOST_TEST(call(model_in(provider, "gemini")).value().usage.input_tokens == 75);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
