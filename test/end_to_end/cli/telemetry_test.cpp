// SPDX-License-Identifier: BSL-1.0

#include "support/collector.hpp"
#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(both_encodings_fit_the_published_definition_and_agree, *needs(peer_python)) {
    const loopback_provider provider(script{"no JSON"});
    use(provider);
    std::vector<std::string> decoded;
    for (const std::string encoding : {"json", "protobuf"}) {
        const collector server;
        variables["OTEL_EXPORTER_OTLP_ENDPOINT"] = server.url();
        variables["OTEL_EXPORTER_OTLP_PROTOCOL"] = "http/" + encoding;
        run("commands: [{name: Größe, llm: {model: openai/m, prompt: a}, validate: {schema: true}, "
            "refine: "
            "{max_attempts: 2, initial_delay: 1ms, on_exhaustion: fallback(1)}}]");
        folder.write("request", server.requests().at(0).body);
        const auto result = sh(python("test/peers/decode_otlp.py") + encoding + " request");
        BOOST_TEST((result.status == 0 && result.lines().size() == 3U), result.err);
        decoded.push_back(result.out);
    }
    BOOST_TEST(decoded[0] == decoded[1]);
    for (const char* part :
         {R"(["chat m",3,[16,8,8],{"message":"ValidationError","code":2})",
          R"(["Größe",1,[16,8,0])", R"({"doubleValue":0.001})", R"(["fallback",)"}) {
        BOOST_TEST(holds(decoded[0], part));
    }
}

BOOST_AUTO_TEST_CASE(telemetry_that_cannot_work_is_reported_and_fails_no_job) {
    for (const auto& [endpoint, said] :
         {std::pair("http://127.0.0.1:1", "2 spans were not exported"),
          std::pair("nowhere", "no spans are exported")}) {
        variables["OTEL_EXPORTER_OTLP_ENDPOINT"] = endpoint;
        const auto result = run("commands: [{shell: 'true'}]");
        BOOST_TEST((result.status == 0 && text::contains(result.err, said)), result.err);
    }
}

BOOST_AUTO_TEST_CASE(a_bad_setting_is_warned_of_and_rejected_spans_are_in_the_closing_line) {
    const collector server(
        {{200, "", R"({"partialSuccess":{"rejectedSpans":"2","errorMessage":"too old"}})"}});
    variables["OTEL_EXPORTER_OTLP_ENDPOINT"] = server.url();
    variables["OTEL_TRACES_SAMPLER"] = "xray";
    const auto result = run("commands: [{shell: 'true'}]");
    BOOST_TEST(holds(result.err, "warning: OTEL_TRACES_SAMPLER is ignored"));
    BOOST_TEST(
        holds(result.err, "2 spans were not exported: the collector rejected them: too old"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
