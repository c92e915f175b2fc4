// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(a_list_of_commands_retries_continues_and_falls_back) {
    const auto result = sh("cp -r " + source_path("example/shell").string() +
                           "/. .; reprise run standard.yaml --trace t.jsonl");
    BOOST_TEST(result.status == 0, result.err);
    BOOST_TEST(result.only().at("output") == "saved locally");
    BOOST_TEST(holds(traced("retry_attempt"), R"("kind":"network")"));
    BOOST_TEST(holds(traced("retry_attempt"), R"("kind":"server_error")"));
}

BOOST_AUTO_TEST_CASE(a_map_dead_letters_reduces_and_is_mended_through_the_queue) {
    const auto simple =
        sh("cp -r " + source_path("example/shell").string() + "/. .; reprise run simple.yaml");
    BOOST_TEST((simple.status == 1 && text::contains(simple.err, "2 of 5 completed, 3 failed")),
               simple.err);
    const auto robust = sh("reprise run robust.yaml --job-id j --output o.jsonl");
    BOOST_TEST((robust.status == 1 && robust.out.empty() && lines_in("o.jsonl") == 5));
    BOOST_TEST(holds(robust.err, "3 of 5 went through"));
    BOOST_TEST(holds(robust.err, "reprise dlq retry j"));
    const auto cause = sh("reprise dlq stats j --json").only();
    BOOST_TEST(cause.at("count") == 2);
    BOOST_TEST(sh("reprise dlq list j --json").lines().size() == 2U);
    BOOST_TEST(holds(sh("reprise dlq show j 4").out, "record 4 is malformed"));
    BOOST_TEST(sh("reprise dlq export j --item 5").only().at("attempts").at(0).at("kind") ==
               "command");
    BOOST_TEST(sh("reprise dlq show j 1").status == 2);
    for (const std::string line :
         {"dlq export j --output robust.yaml", "report j --output robust.yaml",
          "resume j --output same --trace same"}) {
        BOOST_TEST(sh("reprise " + line).status == 2, line);
    }
    BOOST_TEST(holds(sh("reprise dlq retry j 5").err, "Reduce will run again if a result changes"));
    folder.write("mended.yaml",
                 "map: {agent_template: [{shell: 'echo \"$REPRISE_FAILURE_CONTEXT\"'}]}");
    const auto retried = sh("reprise dlq retry j --workflow mended.yaml --cause " +
                            std::string(cause.at("cause").as_string()));
    BOOST_TEST(retried.status == 0, retried.err);
    BOOST_TEST(holds(to_json_text(sh("reprise results j").lines().at(3).at("output")),
                     "record 4 is malformed"));
    BOOST_TEST(sh("reprise status j --json").only().at("completed") == 5);
    BOOST_TEST(lines_in("o.jsonl") == 5U);
}

BOOST_AUTO_TEST_CASE(values_reach_a_command_unchanged_or_the_error_names_the_file_form) {
    const std::string hostile = "$(touch pwned) `touch pwned` '\" ${item.id}\n*";
    folder.write("i.jsonl", to_json_text(json::object{{"v", hostile}}) + "\n" +
                                to_json_text(json::object{{"v", std::string(200'000, 'x')}}) +
                                "\n{}\n");
    run(R"(
env: {GREETING: hello there}
map:
  input: i.jsonl
  agent_template:
    - shell: printf '%s|' ${item.v} "${item.v}" '${item.v}' ${item.no:-none} ${GREETING} ${item_id}
    - shell: printf %s ${shell.output}; wc -c <${item_file}
reduce: [{shell: "cp ${map.results_file} all.json; echo ${map.successful}/${map.failed}/${map.total} >counts"}])");
    const auto results = parsed(folder.read("all.json"));
    BOOST_TEST(results.at(0).at("output").as_string() ==
               text::concat(hostile, "|", hostile, "|", hostile, "|none|hello there|1|54"));
    BOOST_TEST(holds(results.at(1).at("error").as_string(), "use ${item_file}"));
    BOOST_TEST(holds(results.at(2).at("error").as_string(), "there is no field 'v'"));
    BOOST_TEST((folder.read("counts") == "1/2/3\n" && !exists(folder.path() / "pwned")));
}

BOOST_AUTO_TEST_CASE(a_timeout_ends_the_group_and_attempts_share_their_idempotency_key) {
    const auto result =
        run("commands:\n- shell: echo $REPRISE_IDEMPOTENCY_KEY >>keys; [ $REPRISE_ATTEMPT = 2 ] || "
            "{ sleep 600 & echo $! >pids; wait; }\n  timeout: 1s\n  retry: {}");
    BOOST_TEST(result.only().at("_recovery").at("retry").at("reason") == "timeout");
    BOOST_TEST(!any_alive(folder.read("pids")));
    BOOST_TEST((lines_in("keys") == 2 && sh("uniq keys | wc -l").out == "1\n"));
}

BOOST_AUTO_TEST_CASE(a_custom_handler_chooses_and_a_written_raise_stops_the_job) {
    folder.write("i.csv", "id\na\nb\nc\nd\n");
    const std::string map = "map: {input: i.csv, max_parallel: 1, agent_template: [{shell: 'echo "
                            "${item.id} >>runs; false'";
    run(map + R"(}]}
error_policy: {on_item_failure: {custom: 'case $(cut -c8) in a) echo retry;; b) echo skip;; c) echo stop;; esac'}})");
    BOOST_TEST(folder.read("runs") == "a\na\na\nb\nc\n");
    BOOST_TEST(
        holds(sh("reprise status j --json").out, R"("failed":3,"pending":1,"dead_letters":2)"));
    const auto raised = run(map + ", retry: {on_exhausted: raise}}]}");
    BOOST_TEST((raised.status == 1 && raised.only().at("status") == "failed"));
    BOOST_TEST(holds(raised.err, "reprise resume j"));
}

BOOST_AUTO_TEST_CASE(bad_usage_and_bad_input_exit_2_and_lose_nothing) {
    folder.write("i.jsonl", "{}\n{\n");
    const auto result = run("map: {input: i.jsonl, agent_template: [{shell: touch ran}]}");
    BOOST_TEST((result.status == 2 && !exists(folder.path() / "ran")));
    BOOST_TEST(holds(result.err, "i.jsonl:2: bad JSON"));
    for (const std::string line : {"", "fly", "run", "run gone.yaml", "check w.yaml",
                                   "resume nobody", "run w.yaml --max-parallel 0",
                                   "run w.yaml --output i.jsonl", "run w.yaml --job-id ../x"}) {
        BOOST_TEST(sh("reprise " + line).status == 2, line);
    }
    BOOST_TEST(folder.read("i.jsonl") == "{}\n{\n");
    BOOST_TEST(
        sh("printf 'a\\tb\\n1\\t2\\n' | reprise run w.yaml --input -").only().at("item").at("b") ==
        "2");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
