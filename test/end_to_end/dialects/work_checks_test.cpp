// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(dialects_suite, origin_fixture)

BOOST_AUTO_TEST_CASE(work_that_is_short_is_completed_and_the_step_is_not_repeated) {
    folder.write("i.json", R"([{"id": "a"}])");
    folder.write("score.sh", R"sh(#!/bin/sh
echo check >>log
echo "{\"completion_percentage\": $((40 * $(grep -c check log))), \"status\": \"incomplete\",
       \"missing\": [\"x\", \"y\"], \"gaps\": {\"x\": 1}}" >"$1"
)sh");
    const ran job = start(R"(
map:
  input: i.json
  agent_template:
    - shell: echo work >>log; echo own
      validate:
        commands: [{shell: "true"}, {shell: './score.sh ${item.id}.json'}]
        result_file: ${item.id}.json
        threshold: 90
        on_incomplete:
          claude: "${validation.attempt_number} ${validation.completion} ${validation.status} ${validation.missing} ${validation.gaps} ${shell.output}")");
    BOOST_TEST((job.status == 0 && outputs() == "own"), job.err);
    BOOST_TEST(sh("xargs <log").out == "work check check check\n");
    BOOST_TEST(folder.read("prompts") ==
               "1 40 incomplete x, y {\"x\":1} own\n2 80 incomplete x, y {\"x\":1} own\n");
    BOOST_TEST(holds(sh("reprise check w.yaml").out, "step_1/validate: up to 3 runs"));
}

BOOST_AUTO_TEST_CASE(a_checker_scores_by_its_report_or_else_by_how_it_ends) {
    folder.write("half", R"({"completion_percentage": 50})");
    folder.write("whole", R"({"completion_percentage": 100.0, "status": "complete"})");
    for (const auto& [block, passes] : std::map<std::string, bool>{
             {"shell: echo no report", true},
             {"claude: look", false},
             {"shell: echo no report, threshold: 90", false},
             {"shell: echo no report, threshold: 100", false},
             {"shell: cp whole made, claude: 'run: mv made told', result_file: told", true},
             {"shell: 'echo {log}; cat whole'", true},
             {"shell: cat half, threshold: 50", true},
             {"shell: cp whole new, result_file: new", true},
             {"shell: cp whole again, result_file: again, command: grep -q x", true},
             {"shell: 'true', command: grep -q y", false},
             {"shell: cat half", false},
             {"commands: [{shell: cat half}, {shell: echo tidied}]", false},
             {"shell: head -c 27 whole", false},
             {"shell: cat whole; false", false},
             {"shell: sleep 600, timeout: 0.05", false},
             {"shell: 'true', result_file: absent", false},
             {"shell: 'true', result_file: whole", false},
             {"shell: echo broken >r, result_file: r", false},
             {"shell: cat half, on_incomplete: {fail_workflow: false}", true}}) {
        const ran job = start("- {shell: echo x, validate: {" + block + "}}");
        BOOST_TEST(job.status == (passes ? 0 : 1), block << job.err);
    }
    BOOST_TEST(holds(start("- {shell: echo x, validate: {shell: cat half}}").err,
                     "The work is 50% complete, and 100% is required."));
}

BOOST_AUTO_TEST_CASE(the_rounds_end_at_their_count_or_with_a_handler_that_fails) {
    const std::string workflow = R"(
- shell: echo work >>log
  validate: {shell: echo check >>log; false, on_incomplete: {HANDLER}}
- shell: echo next >>log)";
    for (const auto& [handler, story] : std::map<std::string, std::string>{
             {"shell: echo mend >>log", "1 work check mend check mend check"},
             {"shell: echo mend >>log, max_attempts: 1, fail_workflow: false",
              "0 work check mend check next"},
             {"commands: [{shell: echo mend >>log; false}, {shell: echo more >>log}]",
              "1 work check mend"}}) {
        const int status = start(text::replace_all(workflow, "HANDLER", handler)).status;
        BOOST_TEST(std::to_string(status) + " " + sh("xargs <log; rm log").out == story + "\n");
    }
}

BOOST_AUTO_TEST_CASE(only_a_step_that_has_succeeded_is_checked) {
    for (const std::string ending : {"continue", "{fallback: {value: 1}}"}) {
        BOOST_TEST(start("- {shell: 'false', validate: {shell: touch checked}, on_failure: " +
                         ending + "}")
                       .status == 0);
    }
    BOOST_TEST(sh("test -e checked").status == 1);
    BOOST_TEST(
        holds(check("- {shell: a, validate: {command: b, threshold: 5}}").err, "needs a checker"));
}

BOOST_AUTO_TEST_CASE(a_required_commit_must_be_made) {
    BOOST_TEST(check("- {shell: a, commit_required: true}").status == 0);
    BOOST_TEST(start("- {shell: 'true', commit_required: false}").status == 0);
    BOOST_TEST(
        holds(start("- {shell: touch ran, commit_required: true}").err, "needs a git repository"));
    BOOST_TEST(sh("git init -q; test -e ran").status == 1);
    BOOST_TEST(holds(start("- {claude: 'run: touch f; git add f', commit_required: true}").err,
                     "A commit is required, and none was made"));
    BOOST_TEST(start("- {claude: 'run: git commit -qm one', commit_required: true}").status == 0);
    BOOST_TEST(
        start("- {shell: 'test -e g || { touch g; git commit -qm g --allow-empty; false; }', "
              "commit_required: true, retry: {}}")
            .status == 0);
    const ran job =
        start("- {shell: test -e h, on_failure: {claude: 'run: touch h', commit_required: true}}");
    BOOST_TEST((job.status == 0 && holds(job.err, "the repair failed: A commit is required")));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
