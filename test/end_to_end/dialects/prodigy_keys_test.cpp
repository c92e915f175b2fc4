// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(dialects_suite, origin_fixture)

BOOST_AUTO_TEST_CASE(later_steps_read_what_was_captured) {
    const ran job = start(R"(
env: {NAME: from-env}
commands:
  - {shell: "echo 'a; b'", capture_output: NAME}
  - {shell: "echo '{\"a\": {\"b\": [5]}}'", capture: doc, capture_format: json}
  - {shell: "printf 'x\\ny\\n'", capture: rows, capture_format: lines}
  - {shell: echo ' 007', capture: count, capture_format: number}
  - {shell: echo false, capture: flag, capture_format: boolean}
  - {claude: hello, capture_output: true}
  - {shell: echo last, capture_output: false}
  - shell: echo ${NAME} ${doc.a.b[0]} ${rows} ${rows[1]} ${count} ${flag} ${claude.output} ${shell.output})");
    BOOST_TEST(outputs() == R"(a; b 5 ["x","y"] y 7 false done last)", job.err);
    for (const std::string format : {"json", "number"}) {
        BOOST_TEST(holds(start("- {shell: echo x, capture: c, capture_format: " + format + "}").err,
                         "capture_format is " + format));
    }
    BOOST_TEST(holds(check("- {shell: a, capture: item}").err, "the name of a variable"));
    BOOST_TEST(
        holds(check("- {claude: '${late}'}\n- {shell: a, capture: late}").err, "unknown variable"));
}

BOOST_AUTO_TEST_CASE(items_are_filtered_then_sorted_then_limited) {
    folder.write("i.csv", "name,score\na,9\nb,10\nc,\nd,2\ne,10\nf,4\n");
    const auto chosen = [&](const std::string& keys) {
        const ran job = start("map: {input: i.csv, max_parallel: 1, agent_template: [{shell: 'echo "
                              "${item.name} | tee -a log'}], " +
                              keys +
                              "}\n"
                              "reduce: [{shell: 'echo ${map.total} >>log'}]");
        return sh("xargs <log; rm log").out + job.err;
    };
    BOOST_TEST(
        chosen("filter: score >= 4, sort_by: score DESC, max_items: 3").starts_with("b e a 3\n"));
    BOOST_TEST(chosen("sort_by: 'item.score desc, name DESC'").starts_with("e b a f d c 6\n"));
    folder.write("i.csv", "name;score\na;4,5\nb;10\n");
    for (const char* keys : {"filter: score > 1", "sort_by: score"}) {
        BOOST_TEST(holds(chosen(keys), "cannot read '4,5' as a number"));
    }
    BOOST_TEST(holds(chosen("filter: scor > 1"), "filter: the table has no column 'scor'"));
    BOOST_TEST(holds(check("map: {filter: 'big(a)', agent_template: [{shell: a}]}").err,
                     "w.yaml:1: filter: unknown function 'big'"));
}

BOOST_AUTO_TEST_CASE(the_names_of_env_have_their_values_in_settings_and_claude_prompts) {
    folder.write("d/i.json", "[1]");
    const std::string workflow = R"(
env: {DIR: d, WIDTH: "3", SECONDS: "60", WHO: "$DIR $${DIR}"}
setup: {timeout: $SECONDS, commands: [{write_file: {path: $DIR/f, content: $WIDTH}}]}
map:
  input: ${DIR}/i.json
  max_parallel: ${WIDTH}
  agent_timeout_secs: $SECONDS
  agent_template: [{claude: "${item} $WHO, $$WHO $WHOM $5 $${WHO}"}])";
    BOOST_TEST((start(workflow).status == 0 && folder.read("d/f") == "3"));
    BOOST_TEST(folder.read("prompts") == "1 $DIR ${DIR}, $WHO $WHOM $5 ${WHO}\n");
    BOOST_TEST(holds(check(text::replace_all(workflow, "${DIR}/", "${DRI}/")).err,
                     "input: unknown variable ${DRI}"));
    BOOST_TEST(holds(check(text::replace_all(workflow, "${WIDTH}", "$DIR")).err,
                     "max_parallel: expected a whole number"));
}

BOOST_AUTO_TEST_CASE(check_names_what_a_run_would_lack) {
    const ran unset = check(
        "env: {N: '${UNSET}'}\nmap: {input: $N, max_parallel: $N, agent_template: [{shell: a}]}");
    BOOST_TEST((unset.status == 0 && holds(unset.err, "w.yaml:1: N: ${UNSET} is not set")));
    BOOST_TEST(holds(check("map: {input: nope.json, agent_template: [{shell: a}]}").err,
                     "nope.json was not found"));
    BOOST_TEST(
        check("setup: [{shell: a}]\nmap: {input: nope.json, agent_template: [{shell: a}]}").err ==
        "");
    BOOST_TEST(holds(check("- claude: /do $ARG").err, "$ARG is the value of Prodigy's --args"));
    BOOST_TEST(check("env: {ARG: a}\ncommands: [{claude: /do $ARG}, {shell: echo $ARGS}]").err ==
               "");
}

BOOST_AUTO_TEST_CASE(a_command_gives_the_items) {
    const auto items = [&](const std::string& input) {
        const ran job = start(
            "env: {DIR: d}\nmap:\n  agent_template: [{shell: 'cat ${item_file}'}]\n  input: " +
            input);
        return job.status == 0 ? outputs() : job.err;
    };
    sh("mkdir d; touch d/a d/b; echo '[7]' >'ls x'; echo '[8]' >'cat a.json'");
    BOOST_TEST(items("ls ${DIR}") == R"("a" "b")");
    BOOST_TEST(items("echo '[1, [2]]'") == "1 [2]");
    BOOST_TEST(items(R"(printf '{\n"a":1}')") == R"({"a":1})");
    BOOST_TEST(items(R"(for x in 1 '' b '{}'; do echo "$x"; done)") == R"(1 "b" {})");
    BOOST_TEST(items("echo '{\"a\":[3,4,5]}'\n  json_path: $[0].a[*]\n  filter: item > 3") ==
               "4 5");
    BOOST_TEST(items("ls x") == "7");
    BOOST_TEST(holds(items("cat *.json"), R"("name":"cat a.json")"));
    BOOST_TEST(holds(items("echo 1; exit 3"), "exited with status 3"));
    BOOST_TEST(holds(items("pwd"), "cannot read"));
    BOOST_TEST(holds(items("test data.csv"), "cannot read"));
    sh("mkdir 'echo files'");
    BOOST_TEST(items("echo files/*.json") == "");
    BOOST_TEST(holds(items("no-such-program d"), "cannot read"));
    BOOST_TEST((sh("reprise run w.yaml --input 'touch bad'").status == 2 &&
                sh("test -e bad").status == 1));
}

BOOST_AUTO_TEST_CASE(the_inputs_command_runs_once_after_setup_and_not_in_check) {
    const std::string workflow = R"(
setup: [{shell: seq 3 >list}]
map: {input: "echo >>runs; cat list", agent_template: [{shell: "echo ${item}"}]})";
    BOOST_TEST((check(workflow).status == 0 && lines_in("runs") == 0U));
    start(workflow, "--limit 1");
    BOOST_TEST(
        (sh("reprise resume $J").status == 0 && outputs() == "1 2 3" && lines_in("runs") == 1U));
    start("setup: [{shell: \"echo [9] >'echo y'\"}]\nmap: {input: echo y, agent_template: [{shell: "
          "'echo ${item}'}]}");
    BOOST_TEST(outputs() == "9");
}

BOOST_AUTO_TEST_CASE(setups_timeout_is_for_all_its_steps_and_timeout_config_is_for_an_items) {
    const ran job = start(R"(
setup: {timeout: 1, commands: [{shell: sleep 0.6}, {shell: sleep 0.6, on_failure: continue}, {shell: touch late}]}
commands: [{shell: touch late}])");
    BOOST_TEST((job.status == 1 && holds(job.err, "setup's timeout of 1s") &&
                sh("test -e late").status == 1),
               job.err);
    BOOST_TEST(holds(start("map: {input: echo 1, timeout_config: {agent_timeout_secs: 0.05}, "
                           "agent_template: [{shell: sleep 600}]}")
                         .err,
                     "timeout of 50ms"));
}

BOOST_AUTO_TEST_CASE(a_file_is_written_whole_or_not_at_all) {
    folder.write("i.json", R"([{"name": "n", "up": "..", "root": "/x", "text": "a: [`b`"}])");
    const auto write = [&](const std::string& keys) {
        return start("map: {input: i.json, agent_template: [{write_file: {" + keys + "}}]}").err;
    };
    write("path: 'a/${item.name}.json', content: '${item}', format: json, mode: '0600', "
          "create_dirs: true");
    write("path: plain, content: '${item.text}'");
    BOOST_TEST(sh("stat -c %a a/n.json plain | xargs; cat plain").out == "600 644\na: [`b`");
    BOOST_TEST(parsed(folder.read("a/n.json")).at("name") == "n");
    for (const auto& [keys, cause] : std::map<std::string, std::string>{
             {"path: plain, content: '[${item.text}', format: yaml", "bad YAML"},
             {"path: plain, content: '[${item.text}', format: json", "the content is no JSON"},
             {"path: plain, content: '{', format: json",
              "w.yaml:1: content: the content is no JSON"},
             {"path: b/c, content: x", "create_dirs: true"},
             {"path: a, content: x", "not a regular file"},
             {"path: ../c, content: x", "w.yaml:1: path: a path may not hold '..'"},
             {"path: 'a/${item.up}/c', content: x", "may not hold '..'"},
             {"path: '${item.root}', content: x", "may not make the path absolute"},
             {"path: c, content: x, mode: rw", "permissions in octal"}}) {
        BOOST_TEST(holds(write(keys), cause));
    }
    BOOST_TEST(folder.read("plain") == "a: [`b`");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
