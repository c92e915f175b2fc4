// SPDX-License-Identifier: BSL-1.0

// llama.cpp's server speaks both of OpenAI's protocols, and Anthropic's. Its model is a real one,
// or else one of random weights, whose answer is valid only if the schema has reached the grammar.

#include "support/runner.hpp"

namespace reprise::test {

struct llama_fixture : runner_fixture {
    /// Adds a workflow of one step that asks `provider`, or llama.cpp through `responses`.
    void add(std::string_view provider, bool stream, std::string_view llm,
             std::string_view more = "") {
        folder.write(
            "w" + std::to_string(100 + added++) + ".yaml",
            text::concat(
                "commands:\n- {llm: {model: ", provider == "responses" ? "llamacpp" : provider,
                provider == "responses" ? "/m, api: responses, stream: " : "/m, stream: ",
                stream ? "true, " : "false, ", llm, "}", more, "}"));
    }

    ran serving(const std::string& model_file, const std::string& command) {
        variables["LLAMA_SERVER"] = llama_server.path();
        return sh(
            text::concat(python("example/local/llama_server.py"), "'", model_file, "' ", command));
    }

    /// Runs the workflows, and gives the result of each.
    std::vector<json::value> results_on(const std::string& model_file) {
        folder.write("all.sh", R"(export ANTHROPIC_API_KEY=none OPENAI_API_KEY=none
            export OPENAI_BASE_URL=$LLAMACPP_BASE_URL ANTHROPIC_BASE_URL=${LLAMACPP_BASE_URL%/v1}
            for workflow in w*.yaml; do reprise run $workflow --trace $workflow.trace; done)");
        const auto result = serving(model_file, "sh all.sh");
        BOOST_REQUIRE_MESSAGE(result.lines().size() == added, result.err);
        return result.lines();
    }

    std::string random_model() const {
        const auto made = sh(python("test/peers/random_model.py") + "random.gguf");
        BOOST_REQUIRE_MESSAGE(made.status == 0, made.err);
        return "random.gguf";
    }

    std::size_t added = 0;
};

BOOST_FIXTURE_TEST_SUITE(real_servers_suite, llama_fixture)

BOOST_AUTO_TEST_CASE(ordinary_schemas_reach_the_grammar,
                     *needs(llama_server) * needs(peer_python)) {
    const auto add_schema = [&](const char* provider, bool stream, std::string_view schema) {
        add(provider, stream, "prompt: Go.", text::concat(", validate: {schema: ", schema, "}"));
    };
    for (const bool stream : {false, true}) {
        for (const char* provider : {"llamacpp", "openai"}) {
            add_schema(
                provider, stream,
                "{properties: {mood: {enum: [good, bad]}, ok: {type: boolean}, one: {const: 1}, "
                "two: {const: 2}, role: {$ref: '#/$defs/role'}}, required: [mood, role], "
                "$defs: {role: {properties: {day: {type: string, format: date}}}}}");
        }
    }
    for (const char* schema : {
             R"({type: string, pattern: '^(?:\d{2}|ab)\.[\w+-]{1,3}$'})",
             "{type: array, items: {type: integer, minimum: -3, exclusiveMaximum: 9}, minItems: 2, "
             "maxItems: 4}",
             "{properties: {a: {type: string, minLength: 2, maxLength: 5}}, required: [a]}",
             "{type: object, additionalProperties: false, properties: {next: {$ref: '#'}, a: "
             "{const: 1}}}",
             "{oneOf: [{type: boolean}, {enum: [[1], {a: 1}]}]}",
             // Sent as they are, each of these would lose the whole grammar or be refused.
             "{type: array, items: {type: boolean}, maxItems: 3000}",
             "{anyOf: [{type: string, pattern: 'a|', maxLength: 3}, {type: string, pattern: "
             "'^.*$', maxLength: 3}]}",
         }) {
        add_schema("llamacpp", false, schema);
    }
    for (const auto& result : results_on(random_model())) {
        BOOST_TEST(result.at("status") == "completed", result);
    }
}

BOOST_AUTO_TEST_CASE(a_real_servers_failures_get_their_kinds,
                     *needs(llama_server) * needs(peer_python)) {
    std::vector<std::string> expected;
    for (const bool stream : {false, true}) {
        for (const char* provider : {"llamacpp", "responses", "anthropic"}) {
            add(provider, stream, "prompt: " + std::string(5000, 'x'));
            expected.emplace_back(R"("kind":"context_length")");
            add(provider, stream, "prompt: Go., max_tokens: 1, temperature: 0");
            expected.emplace_back("It reached max_tokens, which is 1.");
        }
    }
    const auto results = results_on(random_model());
    for (std::size_t i = 0; i < results.size(); ++i) {
        BOOST_TEST(results[i].at("status") == "failed");
        BOOST_TEST(holds(folder.read("w" + std::to_string(100 + i) + ".yaml.trace"), expected[i]));
    }
}

BOOST_AUTO_TEST_CASE(a_real_model_answers_alike_on_every_protocol_whole_and_streamed,
                     *needs(llama_server) * needs(chat_model) * needs(peer_python)) {
    for (const bool stream : {false, true}) {
        for (const char* provider : {"llamacpp", "openai", "responses", "anthropic"}) {
            add(provider, stream,
                "system: Answer in one short sentence., temperature: 0, messages: [{role: user, "
                "content: My name is Ada.}, {role: assistant, content: Hello.}], prompt: 'What is "
                "my name?'");
        }
    }
    const auto results = results_on(chat_model.path());
    const auto tokens = [&](std::size_t run) {
        const json::value data =
            json_lines(folder.read("w" + std::to_string(100 + run) + ".yaml.trace"))
                .at(2)
                .at("data");
        return json::array{data.at("input_tokens"), data.at("output_tokens")};
    };
    BOOST_TEST(holds(results[0].at("output").as_string(), "Ada"));
    BOOST_TEST(tokens(0).at(0).as_int64() > 10);
    for (std::size_t i = 1; i < results.size(); ++i) {
        BOOST_TEST(results[i].at("output") == results[0].at("output"));
        BOOST_TEST(tokens(i) == tokens(0));
    }
}

BOOST_AUTO_TEST_CASE(a_real_model_mends_its_call_of_a_tool_on_every_protocol,
                     *needs(llama_server) * needs(chat_model) * needs(peer_python)) {
    // The model was not trained on tools: it gets a template that has them, and an example.
    variables["LLAMA_ARG_CHAT_TEMPLATE_FILE"] = source_path("test/peers/tool_template.jinja");
    for (const bool stream : {false, true}) {
        for (const char* provider : {"llamacpp", "responses", "anthropic"}) {
            // The server's grammar knows no conditions, so only the complaint can lead to Oslo.
            add(provider, stream, R"(temperature: 0, max_tokens: 80, prompt: 'Weather in Paris?',
                messages: [{role: user, content: 'Weather in Rome?'}, {role: assistant, content:
                  "<tool_call>\n{\"name\": \"weather\", \"arguments\": {\"city\": \"Rome\"}}\n</tool_call>"}],
                tool_choice: required,
                tools: [{name: weather, schema: {required: [city], additionalProperties: false,
                  properties: {city: {type: string, maxLength: 20, if: true, then: {const: Oslo}}}}}])",
                ", retry: {max_attempts: 2}");
        }
    }
    for (const auto& result : results_on(chat_model.path())) {
        BOOST_REQUIRE_MESSAGE(result.at("status") == "completed", result);
        BOOST_TEST(result.at_pointer("/output/tool_calls") ==
                   parsed(R"([{"name": "weather", "arguments": {"city": "Oslo"}}])"));
        BOOST_TEST(result.at_pointer("/_recovery/reprompt/attempts") == 2);
    }
}

BOOST_AUTO_TEST_CASE(a_field_that_is_asked_for_again_reaches_the_grammar_of_passages,
                     *needs(llama_server) * needs(peer_python)) {
    // The first answer is the stand-in's. The second is babble, unless the grammar holds it.
    const loopback_provider first(script{R"({"a": "none", "b": [{"c": "none", "n": 1}], "d": 1})"});
    use(first);
    variables.erase("LLAMA_API_KEY"); // The server would demand it.
    variables["TEXT"] = "Zoë said \"yes\" (twice);\n  C:\\tmp 東京 costs $5.";
    folder.write("w.yaml", R"(env: {TEXT: '${TEXT}'}
commands:
- llm: {model: anthropic/m, prompt: Go., fallback_models: llamacpp/m, max_tokens: 900}
  validate:
    quotes: {from: '${TEXT}', fields: [a, 'b[*].c']}
    schema: {required: [a, b, d], properties: {a: {type: [string, "null"]}, d: {const: 1},
      b: {items: {required: [c], properties: {n: {type: boolean}, c: {type: [string, "null"]}}}}}})");
    folder.write("all.sh",
                 "for seed in 1 2 3 4; do reprise run w.yaml --set \"temperature=1.$seed\"; done");
    const ran done = serving(random_model(), "sh all.sh");
    BOOST_REQUIRE_MESSAGE(done.lines().size() == 4U, done.err);
    for (const auto& result : done.lines()) {
        BOOST_TEST(result.at("status") == "completed", result);
    }
    BOOST_TEST(holds(done.out, R"("quotes":)"));
}

BOOST_AUTO_TEST_CASE(a_real_model_gives_probabilities_whole_and_streamed,
                     *needs(llama_server) * needs(chat_model) * needs(peer_python)) {
    for (const bool stream : {false, true}) {
        add("llamacpp", stream,
            "temperature: 0, prompt: 'The capital of France is Paris. What is it?'",
            ", validate: {min_probability: 0, schema: {required: [city], properties: {city: {enum: "
            "[Paris, Oslo]}}}}");
    }
    for (const auto& result : results_on(chat_model.path())) {
        const double probability = result.at_pointer("/probabilities/city").to_number<double>();
        BOOST_TEST((probability > 0.2 && probability < 1), result);
    }
}

BOOST_AUTO_TEST_CASE(a_server_that_cannot_start_says_why,
                     *needs(llama_server) * needs(peer_python)) {
    folder.write("bad.gguf", "no model");
    add("llamacpp", false, "prompt: Go.", ", retry: {max_attempts: 3}");
    const auto result = serving("bad.gguf", "reprise run w100.yaml --max-outage off");
    BOOST_TEST(result.status == 2);
    BOOST_TEST(holds(result.err, "ended while serving bad.gguf"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
