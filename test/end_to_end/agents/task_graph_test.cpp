// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(agents_suite, runner_fixture)

/// A step `A` that may be followed by `B`, whose value must be a number.
std::string graph_with(std::string_view script, std::string_view options,
                       std::string_view more = "") {
    return text::concat(
        R"({"entrypoint": "A", "options": {)", options,
        R"(}, "steps": [{"name": "A", "next": ["B"], )", more,
        R"("action": {"kind": "Command", "script": )",
        to_json_text(json::string(text::concat("echo x >>runs; ", script))),
        R"(}}, {"name": "B", "value_schema": {"type": "number"}, "action": {"kind": "Command", "script": "cat >>b; echo []"}}]})");
}

BOOST_AUTO_TEST_CASE(every_trigger_is_retried_unless_its_switch_is_off) {
    const std::vector<std::tuple<const char*, const char*, std::size_t>> triggers{
        {"sleep 600", "retry_on_timeout", 1},
        {"echo nonsense", "retry_on_invalid_response", 1},
        {R"(echo '[{"kind":"A","value":1}]')", "retry_on_invalid_response", 1},
        {R"(echo '[{"kind":"B","value":1},{"kind":"B","value":"x"}]')", "retry_on_invalid_response",
         1},
        {"echo timed out; false", "retry_on_timeout", 3}};
    for (const auto& [script, option, runs_when_off] : triggers) {
        for (const std::string setting : {"true", "false"}) {
            folder.write("runs", "");
            const auto result =
                run(graph_with(script, text::concat(R"("max_retries": 2, "timeout": )",
                                                    script[0] == 's' ? "0.4" : "60", ", \"", option,
                                                    "\": ", setting)),
                    "--trace t.jsonl");
            BOOST_TEST((result.status == 1 && result.only().at("status") == "dropped"), result.err);
            BOOST_TEST(lines_in("runs") == (setting == "true" ? 3 : runs_when_off), script);
            BOOST_TEST(text::split(traced("task_requeued"), '\n').size() == lines_in("runs"));
        }
    }
    BOOST_TEST((folder.read("b").empty() && sh("reprise dlq list j --json").lines().size() == 1));
}

BOOST_AUTO_TEST_CASE(a_failed_task_goes_to_the_back_and_keeps_its_count_through_a_kill) {
    folder.write(
        "s.json",
        R"([{"kind":"A","value":0},{"kind":"B","value":"bad"},{"kind":"Z","value":0},{"kind":"B","value":1}])");
    const std::string graph =
        text::replace_all(graph_with("echo \"$REPRISE_FAILURE_CONTEXT\" >told; echo oh; false",
                                     R"("max_retries": 2, "max_concurrency": 1)"),
                          "cat >>b;", "[ -e b ] || { cp runs b; kill -9 $PPID; };");
    BOOST_TEST(run(graph, "--initial-state s.json").status == 137);
    BOOST_TEST((sh("reprise resume j").status == 1 && lines_in("b") == 1 && lines_in("runs") == 3));
    BOOST_TEST(holds(folder.read("told"), "status 1: oh"));
    BOOST_TEST(sh("reprise results j | cut -d'\"' -f8 | xargs").out ==
               "dropped skipped skipped completed\n");
}

BOOST_AUTO_TEST_CASE(hooks_edit_the_value_and_the_next_tasks_but_rescue_nothing) {
    const std::string hooks =
        R"("pre": {"kind": "Command", "script": "echo 5"}, "post": {"kind": "Command", "script": "tee -a post | sed 's/:5}]}/:6}]}/; s/Error/Success/'"},
        "finally": {"kind": "Command", "script": "cat b >seen; echo '[{\"kind\":\"B\",\"value\":7}]'"},)";
    const auto result = run(graph_with("[ $REPRISE_ATTEMPT = 2 ] && sed 's/A/B/; s/.*/[&]/'",
                                       R"("max_retries": 1)", hooks),
                            "--entrypoint-value 1");
    BOOST_TEST((result.status == 0 && result.lines().size() == 3), result.err);
    BOOST_TEST(folder.read("seen") == "{\"kind\":\"B\",\"value\":6}\n");
    BOOST_TEST(folder.read("b") == folder.read("seen") + "{\"kind\":\"B\",\"value\":7}\n");
    BOOST_TEST(holds(folder.read("post"), R"({"kind":"Error","input":5,"error":)"));
}

BOOST_AUTO_TEST_CASE(a_ten_megabyte_value_goes_through_the_pipes) {
    folder.write("v.json", "\"" + std::string(10'000'000, 'x') + "\"");
    BOOST_TEST(run(graph_with("wc -c >size; echo []", "", R"("pre": "cat",)"),
                   "--entrypoint-value v.json >/dev/null")
                   .status == 0);
    BOOST_TEST(folder.read("size") == "10000024\n");
}

BOOST_AUTO_TEST_CASE(a_pool_action_is_answered_by_a_model_that_is_told_the_rules) {
    const loopback_provider provider(script{R"([{"kind": "Nope", "value": {}}])",
                                            R"(Next: [{"kind": "Deep", "value": {}}])", "[]"});
    use(provider);
    folder.write("graph/deep.md", "Look closely.");
    folder.write("graph/c.json",
                 R"({"entrypoint": "Quick", "options": {"timeout": 60, "max_retries": 2}, "steps": [
        {"name": "Quick", "action": {"kind": "Pool", "instructions": {"inline": "Look."}}, "next": ["Deep"]}, // Then:
        {"name": "Deep", "value_schema": {"type": "object"}, "options": {"timeout": 300, "max_retries": 5},
         "action": {"kind": "Pool", "instructions": {"link": "deep.md"}}, "next": []},]})");
    BOOST_TEST(holds(sh("reprise check graph/c.json --json").out, R"("name":"Deep","max_runs":6)"));
    BOOST_TEST(holds(sh("reprise run --config graph/c.json").err, "--pool"));
    BOOST_TEST(sh("reprise run --config graph/c.json --pool openai/m").lines().size() == 2U);
    BOOST_TEST(holds(provider.requests().at(0).prompt,
                     R"(- Deep, whose value must fit the JSON Schema {"type":"object"})"));
    BOOST_TEST(holds(provider.requests().at(1).prompt, "invalid transition from Quick to 'Nope'"));
    BOOST_TEST(provider.requests().at(2).prompt.starts_with("Look closely."));
}

BOOST_AUTO_TEST_CASE(the_graph_example_counts_words_and_sums_them_last) {
    const auto result = sh("cp -r " + source_path("example/task_graph").string() +
                           " g; reprise run --config g/config.json");
    BOOST_TEST((result.status == 0 && result.lines().size() == 4), result.err);
    BOOST_TEST(result.lines().back().at("item").at("value").at("words") == 9);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
