// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

std::string contract_for(std::string_view model) {
    return text::replace_all(
        text::replace_all(file_text(source_path("example/contract/workflow.yaml")),
                          "anthropic/MODEL", model),
        "exponential", "none");
}

std::string contract_flags() {
    return "--trace t.jsonl --input " + source_path("example/contract/contracts.jsonl").string();
}

constexpr const char* flawed_terms = R"({"parties": "A", "effective_date": "2026"})";
constexpr const char* whole_terms =
    R"({"parties": "A", "effective_date": "2026", "termination_clause": "none"})";

BOOST_AUTO_TEST_CASE(the_contract_example_heals_on_every_protocol) {
    for (const char* model : all_protocols) {
        const loopback_provider provider(script{flawed_terms, whole_terms});
        use(provider);
        const auto result = run(contract_for(model), contract_flags());
        BOOST_TEST(result.status == 0, result.err);
        BOOST_TEST((result.only().at("id") == "supply" &&
                    result.only().at("output") == parsed(whole_terms)));
        const auto seen = provider.requests();
        BOOST_REQUIRE(seen.size() == 2U);
        BOOST_TEST(!text::contains(seen[0].body, "PREVIOUS"));
        BOOST_TEST(holds(
            seen[1].prompt,
            "[PREVIOUS ATTEMPT FAILED]\nReason: Missing required fields: ['termination_clause']"));
        BOOST_TEST(traced("step_end") == "{\"success\":true,\"total_attempts\":2}\n");
        BOOST_TEST(holds(result.err, "Tokens: "));
    }
}

BOOST_AUTO_TEST_CASE(a_missing_key_is_named_before_anything_runs_and_check_needs_none) {
    const auto result = run("commands: [{shell: touch ran}, {llm: {model: openai/m, prompt: hi}, "
                            "refine: {backoff: linear}}]");
    BOOST_TEST((result.status == 2 && !exists(folder.path() / "ran")));
    BOOST_TEST(holds(result.err, "set OPENAI_API_KEY"));
    BOOST_TEST(holds(sh("reprise check w.yaml --json").out,
                     R"({"name":"step_2","max_runs":3,"delays_s":[1,2])"));
    BOOST_TEST(holds(sh("reprise check w.yaml").out,
                     "step_2: up to 3 runs; delays 1s, 2s; longest total wait 3s"));
}

BOOST_AUTO_TEST_CASE(a_key_reaches_no_output_trace_or_store) {
    const std::string key = testing::provider_options().api_key;
    const loopback_provider provider(
        script{simulated_reply::error(500, key), "it is " + key, simulated_reply::error(401, key)});
    use(provider);
    const auto result = run("commands:\n- {llm: {model: openai/m, prompt: a}, retry: {}}\n- "
                            "{shell: 'echo $OPENAI_API_KEY; exit 1', on_failure: continue}\n"
                            "- llm: {model: openai/m, prompt: b}",
                            "--trace t.jsonl -v");
    BOOST_TEST((result.status == 1 && provider.requests().size() == 3));
    BOOST_TEST(holds(sh("cat .reprise/*").out, "it is [redacted]"));
    BOOST_TEST(!text::contains(result.out + result.err + sh("cat t.jsonl .reprise/*").out, key));
}

BOOST_AUTO_TEST_CASE(a_named_validator_a_judging_command_and_fallback_models_work_together) {
    const loopback_provider provider([](const received_request& seen) -> simulated_reply {
        if (seen.protocol == "anthropic") {
            return simulated_reply::error(402);
        }
        return text::contains(seen.prompt, "too small") ? R"(Sure: {"n": 9})" : R"({"n": 1})";
    });
    use(provider);
    const auto result = run(R"(
validators:
  big: {schema: {required: [n]}, command: "grep -q 9 || { echo too small; exit 1; }"}
commands:
  - {name: Ask, llm: {model: anthropic/m, prompt: A number., fallback_models: [gemini/m]}, reprompt: {validation: big}}
  - shell: echo $((${Ask.n} + 1)))");
    BOOST_TEST(result.only().at("output") == "10", result.err);
    BOOST_TEST(result.only().at("_recovery").at("reprompt").at("validation") == "big");
    BOOST_TEST(holds(provider.requests().at(2).prompt,
                     "Your response failed validation: too small\nYour response: {\"n\": 1}"));
}

BOOST_AUTO_TEST_CASE(a_dead_key_stops_the_job_only_if_no_model_is_left) {
    const loopback_provider provider([](const received_request& seen) {
        return seen.protocol == "gemini" ? simulated_reply::error(401) : seen.prompt.substr(0, 1);
    });
    use(provider);
    folder.write("i.jsonl", "\"x\"\n2\n");
    const std::string map =
        "map: {input: i.jsonl, max_parallel: 1, agent_template: [{validate: {schema: true}, "
        "llm: {prompt: '${item}', fallback_models: [gemini/m], model: ";
    BOOST_TEST(holds(run(map + "openai/m}}]}").err, "finished: 1 of 2 completed, 1 failed"));
    BOOST_TEST(holds(run(map + "gemini/other}}]}").err, "stopped: 0 of 2 completed, 2 pending"));
}

BOOST_AUTO_TEST_CASE(return_last_hides_neither_a_cause_nor_a_missing_field) {
    const loopback_provider provider(script{simulated_reply::error(400, "no such word")});
    use(provider);
    folder.write("i.jsonl", "{\"text\": \"a\"}\n{}\n");
    const auto result =
        run("map: {input: i.jsonl, agent_template: [{llm: {model: openai/m, prompt: "
            "'${item.text}'}, reprompt: {}}]}",
            "-q");
    BOOST_TEST(holds(result.err, "0 of 2 completed, 1 exhausted, 1 failed"));
    BOOST_TEST(holds(result.err, "no such word"));
}

BOOST_AUTO_TEST_CASE(a_field_that_a_later_step_or_a_command_reads_keeps_its_object_open) {
    const loopback_provider provider(script{R"({"a": "x", "b": "y"})"});
    use(provider);
    const auto is_native = [&](std::string_view rule, std::string_view later) {
        const auto result = run(text::concat(
            "commands: [{name: Ask, llm: {model: anthropic/m, prompt: p}, validate: {", rule,
            "schema: {properties: {a: {type: string}}}}}, {shell: 'echo ", later, "'}]"));
        BOOST_TEST(result.status == 0, result.err);
        return provider.requests().back().schema.is_object();
    };
    BOOST_TEST(is_native("", "${Ask.a}"));
    BOOST_TEST(!is_native("", "${Ask.b}"));
    BOOST_TEST(!is_native("required_fields: [b], ", ""));
    BOOST_TEST(!is_native("command: 'true', ", ""));
}

BOOST_AUTO_TEST_CASE(a_lost_backslash_and_an_echo_fail_a_model_or_an_agent_but_no_command) {
    for (const char* answer : {R"({"a": "\frac"})", R"({"properties": {"a": "x"}})"}) {
        const loopback_provider provider(script{answer});
        use(provider);
        folder.write("answer", answer);
        for (const auto& [step, status] :
             {std::pair("llm: {model: openai/m, prompt: p}", 1),
              std::pair("agent: mine, prompt: p", 1), std::pair("shell: cat answer", 0)}) {
            BOOST_TEST(
                run(text::concat("agents: {mine: {command: [cat, answer]}}\ncommands: [{", step,
                                 ", validate: {schema: {properties: {a: {type: string}}}}}]"))
                        .status == status,
                step);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_workflow_accepts_a_finish_reason_of_its_server) {
    const loopback_provider provider(script{simulated_reply::raw(
        200, R"({"choices":[{"message":{"content":"hi"},"finish_reason":"normal"}]})")});
    use(provider);
    BOOST_TEST(run("commands: [{llm: {model: openai/m, prompt: p}}]").status == 1);
    BOOST_TEST(
        run("commands: [{llm: {model: openai/m, prompt: p, accept_finish_reasons: [normal]}}]")
            .only()
            .at("output") == "hi");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
