// SPDX-License-Identifier: BSL-1.0

// Ollama's own server, with the real model imported from its GGUF file. Nothing is pulled.

#include "support/verdicts.hpp"

#include <boost/asio/ip/tcp.hpp>

namespace reprise::test {

struct ollama_fixture : verdict_fixture {
    ollama_fixture() {
        asio::io_context context;
        const asio::ip::tcp::acceptor unused(context, {asio::ip::address_v4::loopback(), 0});
        variables["OLLAMA_HOST"] = "127.0.0.1:" + std::to_string(unused.local_endpoint().port());
        variables["OLLAMA_MODELS"] = folder.path() / "models";
        variables["OLLAMA_NO_CLOUD"] = "1";
        variables["OLLAMA"] = ollama.path();
        // The model was not trained on tools, so it gets a template that has them.
        folder.write("Modelfile", text::concat("FROM ", chat_model.path(), R"(
TEMPLATE """{{ if .Tools }}<|im_start|>system
You can call these tools: {{ range .Tools }}{{ .Function }}{{ end }}<|im_end|>
{{ end }}{{ range .Messages }}<|im_start|>{{ if eq .Role "tool" }}user{{ else }}{{ .Role }}{{ end }}
{{ .Content }}{{ if .ToolCalls }}<tool_call>
{{ range .ToolCalls }}{"name": "{{ .Function.Name }}", "arguments": {{ .Function.Arguments }}}
{{ end }}</tool_call>{{ end }}<|im_end|>
{{ end }}<|im_start|>assistant
"""
)"));
    }

    /// Runs each step as a job while the server is up, and gives the results.
    std::vector<json::value> results_of(const std::vector<std::string>& steps) {
        for (std::size_t i = 0; i < steps.size(); ++i) {
            folder.write(
                "w" + std::to_string(100 + i) + ".yaml",
                map_of(text::replace_all(steps[i], "openai/a", "ollama/small, temperature: 0")));
        }
        const ran all = sh(R"("$OLLAMA" serve >log 2>&1 & trap 'kill $!; wait' EXIT
            until_true '"$OLLAMA" list >/dev/null 2>&1'; "$OLLAMA" create small >/dev/null 2>&1
            for workflow in w1*.yaml; do reprise run $workflow >$workflow.out || :; head -1 $workflow.out | grep . || echo null; done)");
        BOOST_REQUIRE_MESSAGE(all.lines().size() == steps.size(), all.err << folder.read("log"));
        said = all.err;
        return all.lines();
    }

    std::string said;
};

BOOST_AUTO_TEST_SUITE(real_servers_suite)

BOOST_FIXTURE_TEST_CASE(ollama_answers_with_schemas_streams_and_tools, ollama_fixture,
                        *needs(ollama) * needs(chat_model)) {
    std::vector<std::string> steps;
    for (const std::string way :
         {"stream: false, ", "stream: true, ", "base_url: 'http://HOST/v1', "}) {
        const std::string llm = text::replace_all(way, "HOST", variables["OLLAMA_HOST"]);
        steps.push_back(model_step(
            "", llm + "system: Answer in one short sentence., prompt: 'What is my name?', "
                      "messages: [{role: user, content: My name is Ada.}, {role: assistant, "
                      "content: Hello.}]"));
        steps.push_back(model_step(
            "validate: {schema: {properties: {zork: {enum: [xq, qx]}}, required: [zork]}}",
            llm + "prompt: Go."));
        steps.push_back(model_step(
            "", llm + R"(prompt: 'Weather in Paris?', max_tokens: 80, tool_choice: required,
            messages: [{role: user, content: 'Weather in Rome?'}, {role: assistant, content:
              "<tool_call>\n{\"name\": \"weather\", \"arguments\": {\"city\": \"Rome\"}}\n</tool_call>"}],
            tools: [{name: weather, schema: {type: object, required: [city], properties: {city: {type: string}}}}])"));
    }
    const auto results = results_of(steps);
    for (std::size_t i = 0; i < results.size(); i += 3) {
        BOOST_TEST(holds(to_json_text(results[i].at("output")), "Ada"));
        BOOST_TEST(results[i + 1].at("status") == "completed", results[i + 1]);
        BOOST_TEST(holds(to_json_text(results[i + 2]),
                         R"("tool_calls":[{"name":"weather","arguments":{"city":"Paris"}}])"));
    }
}

BOOST_FIXTURE_TEST_CASE(what_ollama_would_drop_fails_the_step, ollama_fixture,
                        *needs(ollama) * needs(chat_model)) {
    folder.write("scan.png", png_bytes);
    const std::string long_prompt =
        "prompt: " + text::join(std::vector(150, std::string_view("The cat sat.")), " ");
    const auto results = results_of(
        {model_step("", long_prompt + ", extra: {options: {num_ctx: 256}}"),
         model_step("", long_prompt + ", extra: {options: {num_ctx: 256}}, stream: true"),
         model_step("validate: {schema: {enum: [cat, dog]}}",
                    long_prompt + ", max_tokens: 20, extra: {options: {num_ctx: 1024}}"),
         model_step("",
                    "prompt: Write a very long story about a cat, extra: {options: {num_ctx: 64}}"),
         model_step("", "prompt: Write a very long story about a cat, max_tokens: 3"),
         model_step("", "prompt: Describe it., attach: [scan.png]")});
    for (const auto& result : {results[0], results[1]}) {
        BOOST_TEST(holds(to_json_text(result), "context_length"));
        BOOST_TEST(holds(to_json_text(result), "set extra: {options: {num_ctx: N}}"));
    }
    BOOST_TEST(results[2].at("status") == "completed", results[2]);
    BOOST_TEST(holds(to_json_text(results[3]), "cut off at the token limit (length). Raise "
                                               "max_tokens, or the model's context window; for"));
    BOOST_TEST(holds(to_json_text(results[4]), "max_tokens, which is 3"));
    BOOST_TEST(holds(said, "this model cannot see images"));
}

BOOST_FIXTURE_TEST_CASE(ollama_gives_probabilities_whole_and_streamed, ollama_fixture,
                        *needs(ollama) * needs(chat_model)) {
    std::vector<std::string> steps;
    for (const std::string way : {"stream: false", "stream: true"}) {
        steps.push_back(
            model_step("validate: {min_probability: 0, schema: {required: [city], "
                       "properties: {city: {enum: [Paris, Oslo]}}}}",
                       way + ", prompt: 'The capital of France is Paris. What is it?'"));
    }
    for (const auto& result : results_of(steps)) {
        const double probability = result.at_pointer("/probabilities/city").to_number<double>();
        BOOST_TEST((probability > 0.2 && probability < 1), result);
    }
}

BOOST_FIXTURE_TEST_CASE(the_local_demo_shows_a_wrong_answer_becoming_right, ollama_fixture,
                        *needs(ollama) * needs(chat_model) * needs(peer_python)) {
    const ran demo =
        sh(text::concat(python("example/local/ollama_server.py"), "'", chat_model.path(), "' '",
                        source_path("example/local/demo.sh").string(), "'"));
    BOOST_TEST((demo.status == 0 && holds(demo.out, ", and is now ")), demo.out << demo.err);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
