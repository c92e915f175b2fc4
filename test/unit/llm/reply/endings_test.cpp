// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/finish_reasons.hpp"

#include "support/providers.hpp"

namespace reprise::test {
namespace {

simulated_reply ending_with(std::string_view protocol, std::string_view reason,
                            std::string_view words = "The causes are") {
    std::string_view shape = R"({"choices":[{"message":{"content":"@"},"finish_reason":#}]})";
    if (protocol.starts_with("anthropic")) {
        shape = R"({"content":[{"type":"text","text":"@"}],"stop_reason":#})";
    } else if (protocol.starts_with("gemini")) {
        shape = R"({"candidates":[{"content":{"parts":[{"text":"@"}]},"finishReason":#}]})";
    }
    return simulated_reply::raw(
        200, text::replace_all(text::replace_all(shape, "#", reason), "@", words));
}

simulated_reply stream_of(std::string events) {
    return simulated_reply::raw(200, std::move(events), "text/event-stream");
}

std::string chunk(std::string_view words, std::string_view reason = "null") {
    return text::concat(R"(data: {"choices":[{"delta":{"content":")", words,
                        R"("},"finish_reason":)", reason, "}]}\n\n");
}

constexpr const char* done_event = "data: [DONE]\n\n";

} // namespace

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(only_a_reason_that_means_finished_gives_an_answer_on_any_protocol) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"null", "answered"},
        {"\"stop\"", "answered"},
        {"\"END_TURN\"", "answered"},
        {"\"eos_token\"", "answered"},
        {"\"COMPLETE\"", "answered"},
        {"\"tool_calls\"", "answered"},
        {"\"MAX_TOKENS\"", "truncated"},
        {"\"length\"", "truncated"},
        {"\"model_length\"", "truncated"},
        {"\"model_context_window_exceeded\"", "truncated"},
        {"\"CONTINUATION\"", "truncated"},
        {"\"sensitive\"", "refusal"},
        {"\"safety\"", "refusal"},
        {"\"MODEL_ARMOR\"", "refusal"},
        {"\"ESCALATION\"", "refusal"},
        {"\"LANGUAGE\"", "refusal"},
        {"\"PUP_LIMITED_DISABLED\"", "auth"},
        {"\"network_error\"", "server_error"},
        {"\"novel\"", "server_error"},
        {"7", "server_error"}};
    for (const char* name : all_protocols) {
        script replies;
        for (const auto& one : cases) {
            replies.push_back(ending_with(name, one.first));
        }
        const loopback_provider provider(replies);
        const auto asked = model_at(provider.network(), name);
        for (const auto& [reason, kind] : cases) {
            BOOST_TEST(told(asked).starts_with(kind + ": "), name << reason);
        }
    }
}

BOOST_AUTO_TEST_CASE(an_unknown_reason_is_named_with_the_setting_that_accepts_it) {
    const loopback_provider provider(script{ending_with("openai", "\"Normal\"")});
    const std::string said = told(model_at(provider.network()));
    BOOST_TEST((holds(said, "stopped with Normal") && holds(said, "accept_finish_reasons")));
    model_options options;
    options.accept_finish_reasons = {"normal"};
    const model_client client(context.get_executor(), provider.network(), time);
    BOOST_TEST(told(client.model("openai/m", options)) == "answered: The causes are");
}

BOOST_AUTO_TEST_CASE(an_error_in_a_stream_is_judged_however_it_is_framed) {
    for (const auto& [event, said] : std::vector<std::pair<std::string, std::string>>{
             {R"(error: {"code":400,"message":"it exceeds the available context size"})",
              "context_length"},
             {"event: error\ndata: {\"code\":429,\"message\":\"Slow down.\"}", "Slow down."},
             {"event: error\ndata: It broke.", "It broke."},
             {"event: error", "server_error"},
             {R"(data: {"type":"error","code":"503","message":"Gone."})", "Gone."}}) {
        const loopback_provider provider(
            script{stream_of(chunk("The") + event + "\n\n" + done_event)});
        BOOST_TEST(holds(told(model_at(provider.network())), said));
    }
}

BOOST_AUTO_TEST_CASE(a_stream_without_a_reason_is_believed_only_until_the_model_has_sent_one) {
    const auto bare = stream_of(chunk("The") + done_event);
    const loopback_provider provider(script{bare, bare, "Whole.", bare});
    const auto asked = model_at(provider.network());
    for (const char* right : {"The", "The", "Whole."}) {
        BOOST_TEST(ask_text(asked, policy.max_attempts(1)).value() == right);
    }
    BOOST_TEST(sink.events("model_warning").size() == 1U);
    BOOST_TEST(told(asked) == "network: openai/m: the stream ended without a finish reason");

    const loopback_provider anthropic(
        script{stream_of("data: "
                         "{\"type\":\"content_block_delta\",\"delta\":{\"type\":\"text_delta\","
                         "\"text\":\"The\"}}\n\n"
                         "data: {\"type\":\"message_delta\",\"delta\":{\"stop_reason\":null}}\n\n"
                         "data: {\"type\":\"message_stop\"}\n\n")});
    BOOST_TEST(told(model_at(anthropic.network(), "anthropic/m")).starts_with("network: "));
}

BOOST_AUTO_TEST_CASE(a_stream_with_a_reason_needs_no_done_but_a_whole_body) {
    const std::string finished = chunk("Whole.") + chunk("", "\"stop\"");
    auto cut = stream_of(finished + std::string(1000, '\n'));
    cut.cut_after = 500;
    const loopback_provider provider(script{
        stream_of(finished), stream_of(finished + "data: {\"cho"), cut, stream_of(chunk("The")),
        stream_of(chunk("The", "\"length\"") + chunk("", "\"stop\"") + done_event)});
    request.stream = true;
    const auto asked = model_at(provider.network());
    for (const char* right : {"answered: Whole.", "network", "network", "network", "truncated"}) {
        BOOST_TEST(holds(told(asked), right));
    }
}

BOOST_AUTO_TEST_CASE(halves_of_a_surrogate_pair_are_joined_or_replaced) {
    std::string shown;
    request.on_text = [&](std::string_view piece) { shown += text::concat(piece, "|"); };
    const loopback_provider provider(
        script{ending_with("openai", "\"stop\"", R"(a\ud83d b \\ud83d \ud83d\ude00\ude00)"),
               stream_of(chunk(R"(a\ud83d)") + chunk(R"(\uDE00b\ud83d)") +
                         chunk(R"(c\ud83d)", "\"stop\"")),
               simulated_reply::raw(429, R"({"error":{"message":"Half \ud83d"}})")});
    const auto asked = model_at(provider.network());
    BOOST_TEST(told(asked) == "answered: a\uFFFD b \\ud83d \U0001F600\uFFFD");
    shown.clear();
    BOOST_TEST(told(asked) == "answered: a\U0001F600b\uFFFDc\uFFFD");
    BOOST_TEST(shown == "a|\U0001F600b|\uFFFDc|\uFFFD|");
    BOOST_TEST(told(asked) == "rate_limit: openai/m: HTTP 429: Half \uFFFD");
}

BOOST_AUTO_TEST_CASE(anthropic_is_asked_for_a_stream_where_the_answer_may_be_very_long) {
    const loopback_provider provider(script{"long"});
    for (const int most : {21'333, 21'334}) {
        request.max_tokens = most;
        BOOST_TEST(told(model_at(provider.network(), "anthropic/m")) == "answered: long");
        BOOST_TEST(parsed(provider.requests().back().body).as_object().contains("stream") ==
                   (most > 21'333));
    }
}

BOOST_AUTO_TEST_CASE(gemini_is_sent_its_highest_level_of_thinking) {
    const loopback_provider provider(script{ending_with("gemini/m", "\"STOP\"")});
    request.reasoning = reasoning_effort::xhigh;
    BOOST_TEST(call(model_at(provider.network(), "gemini/m")).has_value());
    BOOST_TEST(holds(provider.requests().at(0).body, R"("thinkingLevel":"XHIGH")"));
}

BOOST_AUTO_TEST_CASE(geminis_continuation_is_asked_for_within_the_attempt) {
    const auto part = [&](std::string_view words, std::string_view ending) {
        const std::string body = text::concat(
            R"({"candidates":[{"content":{"parts":[{"text":")", words, R"("}]},"finishReason":)",
            ending, R"(}],"usageMetadata":{"promptTokenCount":5,"candidatesTokenCount":2}})");
        return request.stream ? stream_of("data: " + body + "\n\n")
                              : simulated_reply::raw(200, body);
    };
    for (const bool stream : {false, true}) {
        request.stream = stream;
        const auto unfinished = part("Half ", R"("CONTINUATION","continuationToken":"dG9r")");
        const loopback_provider provider(
            script{unfinished, part("and half.", "\"STOP\""),
                   part("Half ", R"(null,"continuationToken":"dG9r")")});
        const auto asked = model_at(provider.network(), "gemini/m");
        const auto reply = call(asked).value();
        BOOST_TEST((reply.text == "Half and half." && reply.usage == token_usage{10, 4}));
        json::object again = parsed(provider.requests().at(0).body).as_object();
        again["continuationToken"] = "dG9r";
        BOOST_TEST(parsed(provider.requests().at(1).body) == again);
        BOOST_TEST(call(asked).error().usage().output_tokens == 200);
    }
}

BOOST_AUTO_TEST_CASE(a_compressed_reply_is_named_and_not_asked_for_again) {
    const loopback_provider provider(
        script{simulated_reply::raw(503, "\x1F\x8B").with_header("Content-Encoding", "gzip"),
               simulated_reply::raw(200, "\x1F\x8B").with_header("Content-Encoding", "gzip")});
    const auto result = ask_text(model_at(provider.network()), policy.max_attempts(5));
    BOOST_TEST(result.attempts().size() == 2U);
    for (const auto& one : result.attempts()) {
        BOOST_TEST(holds(one.error->message, "Content-Encoding gzip"));
        BOOST_TEST(!text::contains(one.error->message, "\x1F"));
    }
    BOOST_TEST(provider.requests().at(0).headers.at("accept-encoding") == "identity");
}

BOOST_AUTO_TEST_CASE(a_cut_names_the_users_limit_and_the_reasoning_that_used_it_up) {
    request.max_tokens = 100;
    for (const char* name : all_protocols) {
        const loopback_provider provider(script{ending_with(name, "\"length\"", ""),
                                                ending_with(name, "\"length\"", "<think>Hm"),
                                                ending_with(name, "\"length\"")});
        const auto result = ask_text(model_at(provider.network(), name), policy);
        const auto all = result.attempts();
        BOOST_TEST(holds(all[2].error->message, "max_tokens, which is 100. Raise max_tokens."));
        for (const auto& one : all.first(2)) {
            BOOST_TEST(
                holds(one.error->message, "reasoning (thinking) used up max_tokens, which is 100"));
            BOOST_TEST(!text::contains(one.error->message, "shorter"));
        }
        BOOST_TEST(holds(provider.requests().at(2).body, "okens\":100"));
    }
}

BOOST_AUTO_TEST_CASE(a_gateways_own_ways_neither_lose_an_answer_nor_pass_a_cut_one) {
    const loopback_provider provider(script{
        ending_with("openai", R"("stop","native_finish_reason":"MAX_TOKENS")"),
        ending_with("openai", R"("stop","native_finish_reason":"completed")"),
        simulated_reply::raw(200, R"({"choices":[{"message":{"content":{"a":1}}}]})"),
        stream_of("event: ping\ndata: ping\n\n" +
                  text::replace_all(chunk("hi", "\"stop\""), "delta", "message") + done_event)});
    const auto asked = model_at(provider.network());
    BOOST_TEST(told(asked).starts_with("truncated"));
    BOOST_TEST(told(asked) == "answered: The causes are");
    BOOST_TEST(told(asked) == R"(answered: {"a":1})");
    BOOST_TEST(told(asked) == "answered: hi");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
