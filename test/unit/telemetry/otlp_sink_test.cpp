// SPDX-License-Identifier: BSL-1.0

#include <reprise/telemetry/otlp_sink.hpp>

#include "support/collector.hpp"
#include "support/providers.hpp"

namespace reprise::test {

struct otlp_fixture : provider_fixture {
    static network_options settings(std::map<std::string, std::string> variables) {
        network_options options;
        options.variables = [variables = std::move(variables)](const std::string& name) {
            return variables.contains(name) ? variables.at(name) : "";
        };
        return options;
    }

    /// One step of two attempts, with a wait of a second between them.
    void heal(trace_sink& into) {
        const loopback_provider provider(script{R"({"private": 1})", R"({"n": 1})"});
        run(ask_json(model_at(provider.network(), "gemini/m"), request,
                     validator().required_fields({"n"}), policy.backoff(backoff::fixed(1s)),
                     trace_scope(into, "Ask", "flow", "7")));
    }

    static json::array spans_in(const collector::request& sent) {
        return parsed(sent.body).at_pointer("/resourceSpans/0/scopeSpans/0/spans").as_array();
    }

    static std::string attribute(const json::value& span, std::string_view key) {
        for (const auto& entry : span.at("attributes").as_array()) {
            if (entry.at("key").as_string() == key) {
                return to_json_text(entry.at("value").as_object().begin()->value());
            }
        }
        return "absent";
    }
};

BOOST_FIXTURE_TEST_SUITE(telemetry_suite, otlp_fixture)

BOOST_AUTO_TEST_CASE(a_step_has_a_span_for_each_attempt_and_no_prompt) {
    const collector server;
    otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url() + "/base/"},
                              {"OTEL_EXPORTER_OTLP_HEADERS", "api-key=a%20b, x=1"},
                              {"OTEL_RESOURCE_ATTRIBUTES", "service.name=old,team=tea"},
                              {"OTEL_SERVICE_NAME", "mine"}}));
    heal(spans);
    BOOST_TEST(spans.close(1min).exported == 3);
    const auto sent = server.requests().at(0);
    BOOST_TEST((sent.head.starts_with("post /base/v1/traces ") &&
                text::contains(sent.head, "api-key: a b")));
    const json::value resource = parsed(sent.body).at_pointer("/resourceSpans/0/resource");
    BOOST_TEST(attribute(resource, "service.name") + attribute(resource, "team") ==
               R"("mine""tea")");
    const auto all = spans_in(sent);
    const auto nanoseconds = [&](std::size_t span, const char* key) {
        return std::stoll(std::string(all.at(span).at(key).as_string()));
    };
    BOOST_TEST((all[0].at("name") == "generate_content m" && all[2].at("name") == "Ask"));
    BOOST_TEST((all[0].at("parentSpanId") == all[2].at("spanId") &&
                all[1].at("traceId") == all[2].at("traceId")));
    BOOST_TEST(to_json_text(all[0].at("status")) == R"({"message":"ValidationError","code":2})");
    BOOST_TEST(nanoseconds(1, "startTimeUnixNano") - nanoseconds(0, "endTimeUnixNano") ==
               1'000'000'000);
    BOOST_TEST(attribute(all[1], "gen_ai.provider.name") == R"("gcp.gemini")");
    BOOST_TEST(attribute(all[1], "gen_ai.usage.input_tokens") != "absent");
    BOOST_TEST(attribute(all[0], "error.type") + attribute(all[2], "error.type") ==
               R"("validation"absent)");
    BOOST_TEST(attribute(all[2], "reprise.item_id") + attribute(all[2], "reprise.attempts") ==
               R"("7""2")");
    BOOST_TEST(!text::contains_any(sent.body, {"List the terms", "private", "Missing"}));
}

BOOST_AUTO_TEST_CASE(prompts_come_when_asked_for_and_a_parent_is_followed) {
    const collector server;
    const std::string trace_id(32, 'a');
    otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", server.url()},
                              {"TRACEPARENT", "00-" + trace_id + "-00000000000000bb-01"},
                              {"OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT", "true"}}));
    request.messages = {chat_message(chat_role::user, "Hi."),
                        chat_message(chat_role::model, "Hello.")};
    heal(spans);
    spans.close(1min);
    const auto all = spans_in(server.requests().at(0));
    BOOST_TEST(holds(attribute(all.at(1), "gen_ai.input.messages"), "Hello."));
    BOOST_TEST(server.requests().at(0).head.starts_with("post / "));
    BOOST_TEST(holds(attribute(all.at(1), "gen_ai.input.messages"), "[PREVIOUS ATTEMPT FAILED]"));
    BOOST_TEST(holds(attribute(all.at(0), "gen_ai.output.messages"), "private"));
    BOOST_TEST((all.at(2).at("traceId").as_string() == trace_id &&
                all.at(2).at("parentSpanId") == "00000000000000bb"));
}

BOOST_AUTO_TEST_CASE(spans_go_in_batches_and_only_a_passing_refusal_is_retried) {
    const collector server({503, 200, 400});
    otlp_sink spans(settings(
        {{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()}, {"OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "2"}}));
    heal(spans);
    const auto counts = spans.close(1min);
    BOOST_TEST((counts.exported == 2 && counts.dropped == 1 && server.requests().size() == 3));
    BOOST_TEST(holds(counts.last_error, "HTTP 400"));
}

BOOST_AUTO_TEST_CASE(a_collector_that_never_answers_holds_up_no_step) {
    asio::io_context idle;
    const asio::ip::tcp::acceptor deaf(idle, {asio::ip::address_v4::loopback(), 0});
    otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_ENDPOINT",
                               "http://127.0.0.1:" + std::to_string(deaf.local_endpoint().port())},
                              {"OTEL_EXPORTER_OTLP_TIMEOUT", "1000000000"},
                              {"OTEL_BSP_MAX_QUEUE_SIZE", "8"}}));
    const scripted_step step{1};
    for (int count = 0; count < 100; ++count) {
        BOOST_TEST(run(execute_with_retry(step, policy, trace_scope(spans, "A"))).success());
    }
    const auto counts = spans.close({});
    BOOST_TEST((counts.dropped == 200 && text::contains(counts.last_error, "queue was full")));
}

BOOST_AUTO_TEST_CASE(sampling_and_switches_are_heeded_and_bad_settings_named) {
    const collector server;
    for (const auto& [name, value] :
         {std::pair("OTEL_SDK_DISABLED", "TRUE"), std::pair("OTEL_TRACES_EXPORTER", "none"),
          std::pair("OTEL_TRACES_SAMPLER", "parentbased_always_off")}) {
        otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()}, {name, value}}));
        heal(spans);
    }
    BOOST_TEST(server.requests().empty());
    BOOST_TEST(!otlp_sink::is_configured(settings({}).variables));
    for (const char* name : {"OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_PROTOCOL",
                             "OTEL_EXPORTER_OTLP_TRACES_HEADERS"}) {
        const auto refusal = thrown_by([&] {
            otlp_sink(settings({{"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT",
                                 text::contains(name, "ENDPOINT") ? "" : server.url()},
                                {name, text::contains(name, "PROTOCOL") ? "grpc" : "a secret"}}))
                .close();
        });
        BOOST_TEST((text::contains(refusal, name) && !text::contains(refusal, "secret")), refusal);
    }
}

BOOST_AUTO_TEST_CASE(any_other_bad_setting_gives_a_warning_and_its_default) {
    for (const auto& [name, value] :
         {std::pair("OTEL_BSP_SCHEDULE_DELAY", "5s"), std::pair("OTEL_TRACES_SAMPLER", "xray"),
          std::pair("OTEL_EXPORTER_OTLP_PROTOCOL", "http/xml"),
          std::pair("OTEL_RESOURCE_ATTRIBUTES", "x"), std::pair("OTEL_EXPORTER_OTLP_TIMEOUT", "-1"),
          std::pair("OTEL_EXPORTER_OTLP_TIMEOUT", "0")}) {
        const collector server({503});
        otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()}, {name, value}}));
        heal(spans);
        BOOST_TEST(spans.close(1min).exported == 3);
        BOOST_TEST(text::contains(text::join(spans.warnings(), ""), name) == (*value != '0'), name);
    }
}

BOOST_AUTO_TEST_CASE(spans_that_the_collector_rejects_are_counted_and_not_sent_again) {
    for (
        const auto& partly : std::vector<collector::reply>{
            {200, "", R"({"partialSuccess": {"rejectedSpans": "2", "errorMessage": "too old"}})"},
            {200, "",
             R"({"partialSuccess": {"rejectedSpans": 2, "errorMessage": "too old, long-secret"}})"},
            {200, "Content-Type: application/x-protobuf\r\n", "\x0A\x0B\x08\x02\x12\x07too old"}}) {
        const collector server({partly});
        otlp_sink spans(
            settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()},
                      {"OTEL_EXPORTER_OTLP_HEADERS", "authorization=Bearer%20long-secret"}}));
        heal(spans);
        const auto counts = spans.close(1min);
        BOOST_TEST((counts.exported == 1 && counts.dropped == 2 && server.requests().size() == 1));
        BOOST_TEST(
            (holds(counts.last_error, "too old") && !text::contains(counts.last_error, "secret")));
    }
}

BOOST_AUTO_TEST_CASE(a_collector_is_retried_for_the_timeout_and_its_dates_are_heeded) {
    const auto requests_until_end = [&](std::vector<collector::reply> replies,
                                        std::int64_t exported) {
        const collector server(std::move(replies));
        otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()}}));
        heal(spans);
        BOOST_TEST(spans.close(1min).exported == exported);
        return server.requests().size();
    };
    BOOST_TEST(requests_until_end({503, 503, 502, 429}, 3) == 5U);
    // That wait is beyond the timeout, which shows that it was read.
    BOOST_TEST(requests_until_end({{429, "Date: Wed, 10 Jun 2026 12:00:00 GMT\r\n"
                                         "Retry-After: Wed, 10 Jun 2026 12:05:00 GMT\r\n"}},
                                  0) == 1U);
}

BOOST_AUTO_TEST_CASE(a_415_switches_to_protobuf_unless_a_protocol_was_chosen) {
    for (const std::string protocol : {"", "http/json"}) {
        const collector server({415});
        otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()},
                                  {"OTEL_EXPORTER_OTLP_PROTOCOL", protocol}}));
        heal(spans);
        BOOST_TEST(spans.close(1min).exported == (protocol.empty() ? 3 : 0));
        BOOST_TEST(holds(server.requests().front().head, "application/json"));
        BOOST_TEST(text::contains(server.requests().back().head, "protobuf") == protocol.empty());
    }
}

BOOST_AUTO_TEST_CASE(a_parent_with_an_id_of_zeros_is_ignored) {
    for (const std::string& parent : {"00-" + std::string(32, '0') + "-00000000000000bb-01",
                                      "00-" + std::string(32, 'a') + "-0000000000000000-01"}) {
        const collector server;
        otlp_sink spans(
            settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()}, {"TRACEPARENT", parent}}));
        heal(spans);
        spans.close(1min);
        const json::value step = spans_in(server.requests().at(0)).at(2);
        BOOST_TEST(!text::contains(parent, step.at("traceId").as_string()));
        BOOST_TEST(text::json_view(step)["parentSpanId"].string().empty());
    }
}

BOOST_AUTO_TEST_CASE(a_hedge_has_a_span_of_its_own_beside_the_slow_attempt) {
    const collector server;
    otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()}}));
    const loopback_provider provider([](const received_request& asked) {
        simulated_reply reply("1");
        reply.delay = asked.model == "slow" ? 1h : 0h;
        return reply;
    });
    const auto asked =
        model_at(provider.network(), "openai/slow").with_fallback(model_at(provider.network()));
    run(ask_json(asked, request, validator(), policy.hedge(hedge::fixed(0s)),
                 trace_scope(spans, "Ask")));
    BOOST_TEST(spans.close(1min).exported == 3);
    std::string told;
    for (const auto& span : spans_in(server.requests().at(0))) {
        told += text::concat(attribute(span, "gen_ai.request.model"), " ",
                             attribute(span, "reprise.superseded"), " ",
                             attribute(span, "reprise.hedge"), " ",
                             attribute(span, "gen_ai.usage.output_tokens"), ";");
    }
    BOOST_TEST(holds(told, R"("slow" true absent absent;"m" absent true "1";)"));
}

BOOST_AUTO_TEST_CASE(a_repair_has_a_span_between_those_of_the_attempts) {
    const collector server;
    otlp_sink spans(settings({{"OTEL_EXPORTER_OTLP_ENDPOINT", server.url()}}));
    const scripted_step step{invalid(), 1};
    const scripted_step mend{outage()};
    run(execute_with_retry(step, policy.repair(mend), trace_scope(spans, "Test")));
    BOOST_TEST(spans.close(1min).exported == 4);
    const auto repair = spans_in(server.requests().at(0)).at(1);
    BOOST_TEST(
        (repair.at("name") == "Test repair" && attribute(repair, "error.type") == "\"network\""));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
