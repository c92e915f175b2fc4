// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(dialects_suite, origin_fixture)

BOOST_AUTO_TEST_CASE(a_handler_mends_and_the_step_runs_again_and_keeps_its_own_output) {
    const ran job = start(R"yaml(
- shell: echo earlier
- shell: 'echo out; echo "\$(err)" >&2; exit 7'
  on_failure: {claude: "${shell.output}|${shell.stderr}|${shell.exit_code}|${shell.attempt}", max_attempts: 2,
               fail_workflow: false}
- shell: 'test -e ok && echo passed'
  on_failure: {claude: "run: touch ok"})yaml",
                          "--trace t.jsonl");
    BOOST_TEST((job.status == 0 && job.only().at("output") == "passed"), job.err);
    // Which of two pipes is read first is not certain.
    BOOST_TEST(text::replace_all(folder.read("prompts"), "$(err)\nout", "out\n$(err)") ==
               "out\n$(err)|$(err)|7|1\nrun: touch ok\n");
    BOOST_TEST(traced("repair_end") ==
               "{\"attempt\":1,\"success\":true}\n{\"attempt\":1,\"success\":true}\n");
    BOOST_TEST(job.only().at("_recovery").at("repair") == parsed(R"({"attempts":1,"failures":0})"));
}

BOOST_AUTO_TEST_CASE(no_handler_follows_the_last_run_and_fail_workflow_decides_the_end) {
    const std::string workflow = R"(
defaults: {retry_config: {attempts: 9, initial_delay: 1h}, on_failure: {fallback: {value: 1}}}
commands:
  - shell: echo run >>log; exit 1
    on_failure: {shell: 'echo "mend ${shell.attempt}" >>log; exit 5', max_attempts: 3, FAILS}
  - shell: echo next >>log)";
    const ran goes_on = start(text::replace_all(workflow, "FAILS", "fail_workflow: false"));
    BOOST_TEST((goes_on.status == 0 &&
                sh("xargs <log; rm log").out == "run mend 1 run mend 2 run next\n"));
    BOOST_TEST(holds(goes_on.err, "the repair failed: The command exited with status 5"));
    BOOST_TEST(start(text::replace_all(workflow, "FAILS", "")).status == 1);
    BOOST_TEST(sh("xargs <log").out == "run mend 1 run mend 2 run\n");
    BOOST_TEST(holds(sh("reprise check w.yaml").out, "step_1: up to 3 runs, with a repair after"));
    BOOST_TEST(holds(sh("reprise dlq show $J 1").out, "repair: The command exited with status 5"));
    BOOST_TEST(start("- {shell: exit 1, on_failure: {claude: mend it}}").only().at("status") ==
               "failed");
    BOOST_TEST(folder.read("prompts") == "mend it\nmend it\n");
}

BOOST_AUTO_TEST_CASE(a_handler_means_the_same_in_setup_a_map_and_a_reduce) {
    folder.write("i.json", "[1]");
    const std::string step = "[{shell: echo r >>log; false, on_failure: {shell: echo m >>log, "
                             "max_attempts: 2, fail_workflow: false}}]";
    start(text::concat("setup: ", step, "\nmap: {input: i.json, agent_template: ", step,
                       "}\nreduce: ", step));
    BOOST_TEST(sh("xargs <log").out == "r m r r m r r m r\n");
}

BOOST_AUTO_TEST_CASE(a_handler_reads_the_failed_run_by_the_name_of_its_capture) {
    start("- {shell: 'test -e ok && echo good || { echo bad; false; }', capture_output: said, "
          "on_failure: {claude: '${said} run: touch ok'}}\n- shell: echo ${said}");
    BOOST_TEST((folder.read("prompts") == "bad run: touch ok\n" && outputs() == "good"));
}

BOOST_AUTO_TEST_CASE(the_other_spellings_stay_fallbacks) {
    for (const auto& [step, output] : std::map<std::string, std::string>{
             {"shell: exit 4, on_failure: {shell: 'echo ${shell.exit_code}'}", "4"},
             {"shell: echo own; false, on_failure: {shell: 'echo ${shell.output}'}", "own"},
             {"shell: exit 1, on_failure: {command: echo c}", "c"},
             {"shell: exit 1, on_failure: {agent: claude, prompt: p}", "done"},
             {"shell: exit 1, on_failure: {fallback: {claude: p}}", "done"},
             {"shell: exit 1, on_failure: {shell: exit 1, fail_workflow: false}", "null"},
             {"shell: exit 1, retry: {max_attempts: 1, on_failure: {claude: p}}", "done"},
             {"claude: 'run: false', on_failure: {claude: p}", "done"}}) {
        const ran job = start("- {" + step + "}");
        BOOST_TEST((job.status == 0 && outputs() == output && !text::contains(job.err, "repair")),
                   step << job.err);
    }
    const ran beside =
        start("- {shell: exit 1, retry: {max_attempts: 2}, on_failure: {claude: p}}");
    BOOST_TEST((outputs() == "done" &&
                holds(beside.err, "on_failure: beside the step's own retry block")));
    BOOST_TEST(holds(check("- {shell: x, retry: {}, on_failure: {claude: p, max_attempts: 2}}").err,
                     "max_attempts: the step's retry counts its runs already"));
    const ran later =
        start("- shell: echo a\n- {shell: exit 1, on_failure: {shell: 'echo ${shell.output}'}}");
    BOOST_TEST((outputs() == "a" && holds(later.err, "${shell.output} is the output of step_1")));
}

BOOST_AUTO_TEST_CASE(every_vocabulary_takes_a_repair) {
    for (const std::string block :
         {"refine: {repair: touch ok}", "refine: 'refine { repair: \"touch ok\" }'",
          "retry_config: {backoff: none, repair: {shell: touch ok}}",
          "retry: {repair: [touch half, mv half ok]}",
          "reprompt: {repair: {claude: 'run: touch ok'}}",
          "retry: {}, reprompt: {repair: touch ok}", "repair: touch ok",
          "retry_policy: {retry_on: command, backoff_schedule: [0], jitter: false, repair: touch "
          "ok}"}) {
        const ran job = start("- {shell: rm ok && echo fine, " + block + "}");
        BOOST_TEST(outputs() == "fine", block << job.err);
    }
    BOOST_TEST(holds(folder.read("prompts"), "cannot remove 'ok'"));
    folder.write(
        "g.json",
        R"({"entrypoint": "A", "steps": [{"name": "A", "action": {"kind": "Command", "script": "cat seen >&2 || exit 6; echo []"},
        "options": {"max_retries": 1, "repair": {"kind": "Command", "script": "echo ${item.kind} ${shell.exit_code} >seen"}}}]})");
    BOOST_TEST((sh("reprise run --config g.json").status == 0 && folder.read("seen") == "A 6\n"));
}

BOOST_AUTO_TEST_CASE(a_repair_has_its_own_timeout_and_sees_a_run_that_had_none_left) {
    const ran job = start(R"(
- shell: test -e ok || { printf 'the test of x ...'; sleep 600; }
  timeout: 1.5
  repair: 'sleep 1.6; echo "${shell.exit_code} ${error.kind} ${shell.output}" >ok')");
    BOOST_TEST((job.status == 0 &&
                folder.read("ok") ==
                    "124 timeout the test of x ...\nNo result within the timeout of 1.5s.\n"),
               job.err);
}

BOOST_AUTO_TEST_CASE(a_repair_is_given_no_key_and_any_bytes_as_text) {
    variables["OPENAI_API_KEY"] = "sk-not-for-a-repair-0123456789";
    start(R"(
- shell: 'head -c 300000 /dev/zero | tr "\0" "\377" >&2; printf "\0$OPENAI_API_KEY; touch bad" >&2; false'
  retry: {max_attempts: 2, repair: 'printf %s ${shell.stderr} >seen'})");
    BOOST_TEST((folder.read("seen").ends_with("; touch bad") && sh("test -e bad").status == 1));
    BOOST_TEST(sh("grep -r not-for-a-repair seen .reprise").status == 1);
}

BOOST_AUTO_TEST_CASE(a_repair_that_cannot_be_is_refused) {
    for (const auto& [workflow, cause] : std::map<std::string, std::string>{
             {"- {shell: a, repair: b, retry: {repair: c}}", "set outside the block too"},
             {"- {shell: a, repair: b, on_failure: {claude: c}}", "on_failure is a repair too"},
             {"- {shell: a, repair: []}", "at least one step"},
             {"- {shell: a, repair: b, retry: {max_attempts: 1}}", "step_1 has only one"},
             {"- {shell: 'echo ${shell.stderr}'}", "only a repair or a fallback sees"},
             {"- {shell: a, on_failure: {claude: '${shell.code}'}}",
              "unknown variable ${shell.code}"},
             {"map: {agent_template: [{llm: {model: openai/a, prompt: '${item}'}, run_mode: batch, "
              "repair: a}]}",
              "can have no repair"}}) {
        BOOST_TEST(holds(check(workflow).err, cause));
    }
}

BOOST_AUTO_TEST_CASE(the_example_makes_its_tests_pass) {
    const auto example = source_path("example/make_tests_pass/workflow.yaml");
    BOOST_TEST(std::ranges::count(file_text(example), '\n') <= 10);
    const ran job =
        sh(text::concat("cp -r '", example.parent_path().string(),
                        "' e; cd e; PATH=$PWD/stand_in:$PATH reprise run workflow.yaml"));
    BOOST_TEST((job.status == 0 && job.only().at("_recovery").at("repair").at("attempts") == 1),
               job.err);
    BOOST_TEST(sh("cd e; ./test.sh").status == 0);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
