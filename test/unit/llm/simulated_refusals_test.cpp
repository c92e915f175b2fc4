// SPDX-License-Identifier: BSL-1.0

#include "http/client.hpp"
#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(the_simulated_provider_refuses_what_the_real_ones_do) {
    const loopback_provider provider(script{"accepted"}, {.tls = false});
    http::client client(context.get_executor(), provider.network());
    const std::string anthropic = "/v1/messages";
    const std::string chat = "/v1/chat/completions";
    const std::string responses = "/v1/responses";
    const std::string gemini = "/v1beta/models/m:generateContent";
    const std::string hi = R"({"role":"user","content":"Hi."})";
    const std::string loose = R"({"type":"object","properties":{"a":{"type":"integer","not":{}}}})";
    const std::vector<std::array<std::string, 3>> cases{
        {anthropic,
         R"("messages":[{"role":"user","content":[{"type":"tool_result","tool_use_id":"a"}]}])",
         "has no call"},
        {anthropic,
         R"("messages":[)" + hi +
             R"(,{"role":"assistant","content":[{"type":"tool_use","id":"a","name":"f","input":{}}]},)" +
             hi + "]",
         "followed at once"},
        {anthropic,
         R"("messages":[)" + hi +
             R"(,{"role":"assistant","content":[{"type":"thinking","thinking":"a","signature":"b"}]},)" +
             hi + "]",
         "Invalid signature"},
        {anthropic,
         R"("messages":[{"role":"user","content":[{"type":"image","source":{"media_type":"image/png","data":"JVBERi0x"}}]}])",
         "does not match"},
        {anthropic, R"("seed":1,"messages":[)" + hi + "]", "unknown field: seed"},
        {anthropic,
         R"("tools":[{"name":"f","strict":true,"input_schema":)" + loose + R"(}],"messages":[)" +
             hi + "]",
         "Invalid schema"},
        {chat, R"("messages":[{"role":"tool","tool_call_id":"a","content":"b"}])", "has no call"},
        {chat, R"("tool_choice":"required","messages":[)" + hi + "]", "needs tools"},
        {chat, R"("tools":[{"type":"function","function":{"name":"a b"}}],"messages":[)" + hi + "]",
         "a tool's name"},
        {responses, R"("input":[{"type":"function_call_output","call_id":"a","output":"b"}])",
         "has no call"},
        {responses, R"("input":[{"type":"reasoning","encrypted_content":"a"},)" + hi + "]",
         "could not be verified"},
        {responses, R"("stop":["a"],"input":[)" + hi + "]", "unknown field: stop"},
        {responses,
         R"("text":{"format":{"name":"a","strict":true,"schema":)" + loose + R"(}},"input":[)" +
             hi + "]",
         "Invalid schema"},
        {gemini,
         R"("contents":[{"role":"user","parts":[{"functionResponse":{"name":"f","response":{}}}]}])",
         "has no call"},
        {gemini,
         R"("contents":[{"role":"model","parts":[{"functionCall":{"name":"f","args":{}}}]}])",
         "missing a thought_signature"}};
    for (const auto& [target, fields, expected] : cases) {
        http::request sent;
        sent.origin = http::parse_url(provider.url(), "it").origin;
        sent.target = target;
        const std::string key = provider.variables().at("OPENAI_API_KEY");
        sent.headers = {{"Content-Type", "application/json"},
                        {"Authorization", "Bearer " + key},
                        {"x-goog-api-key", key},
                        {"anthropic-version", "2023-06-01"}};
        sent.body = text::concat("{", target == gemini ? "" : R"("model":"m",)",
                                 target == anthropic ? R"("max_tokens":9,)" : "", fields, "}");
        const auto reply = run(client.send(sent)).value();
        BOOST_TEST(reply.status == 400);
        BOOST_TEST(holds(reply.body, expected));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
