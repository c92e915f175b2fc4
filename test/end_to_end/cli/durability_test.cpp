// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

#include <random>
#include <set>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(fifty_kills_lose_no_result_and_repeat_no_stored_step) {
    // The second step proves that the first was stored, and a printed line that both were.
    folder.write("w.yaml",
                 "map:\n  input: i.jsonl\n  max_parallel: 4\n  agent_template:\n  - shell: echo a "
                 "${item} >>log\n  - shell: echo b ${item} >>log; sleep 0.02\n"
                 "reduce: [{shell: 'echo ${map.successful} >total'}]");
    std::mt19937 random(5);
    std::string line = "seq 600 >i.jsonl; : >log; command='run w.yaml --job-id'\n";
    for (int kill = 0; kill < 50; ++kill) {
        line += text::concat("goal=$(($(wc -l <log) + ", std::to_string(1 + (random() % 6)),
                             ")); reprise $command j >>log & pid=$!; command=resume\n"
                             "until_true '[ $(wc -l <log) -ge $goal ]'; sleep 0.00",
                             std::to_string(random() % 10),
                             "; kill -9 $pid; wait $pid; echo $? >>ends\n");
    }
    const auto result = sh(line + "reprise resume j >>log && reprise results j");
    BOOST_TEST(sh("sort ends | uniq -c | xargs").out == "50 137\n");
    BOOST_REQUIRE_MESSAGE(result.lines().size() == 600U, result.err);
    BOOST_TEST(folder.read("total") == "600\n");
    std::map<std::string, char> reached;
    const std::string log = folder.read("log");
    for (const auto entry : text::split(text::trim(log), '\n')) {
        const std::string id = entry[0] == '{' ? std::string(parsed(entry).at("id").as_string())
                                               : std::string(entry.substr(2));
        BOOST_TEST((reached[id] <= entry[0] && reached[id] != '{'), "again: " << entry);
        reached[id] = entry[0];
    }
}

BOOST_AUTO_TEST_CASE(a_running_job_can_be_read_but_not_run_twice_and_a_signal_leaves_it_resumable) {
    folder.write("w.yaml", "commands:\n- shell: echo x >>first\n- shell: '[ -e go ] || { echo $$ "
                           ">pid; exec sleep 600; }'");
    for (const auto& [name, status] :
         {std::pair("TERM", "143"), std::pair("INT", "130"), std::pair("HUP", "129")}) {
        const auto result =
            sh(text::concat("rm -rf .reprise pid go first; env --default-signal=HUP reprise run "
                            "w.yaml --job-id j & job=$!; "
                            "until_true '[ -s pid ]'\n"
                            "for c in 'run w.yaml --job-id' resume 'dlq retry' results; do reprise "
                            "$c j; echo $?; done; reprise status | cut -d: -f1\n"
                            "kill -",
                            name, " $job; wait $job; echo $?"));
        BOOST_TEST(result.out == text::concat("2\n2\n2\n0\nj running\n", status, "\n"));
        BOOST_TEST(holds(result.err, "already running"));
        BOOST_TEST(holds(result.err, "To continue: reprise resume j"));
        BOOST_TEST(!any_alive(folder.read("pid")));
        BOOST_TEST((sh("touch go; reprise resume j").status == 0 && lines_in("first") == 1));
    }
}

BOOST_AUTO_TEST_CASE(a_failed_setup_or_command_is_taken_up_at_its_step_from_the_stored_workflow) {
    BOOST_TEST(run("setup: [{shell: echo x >>first}, {shell: 'test -e go && seq 2 "
                   ">i.jsonl'}]\nmap: {input: i.jsonl, agent_template: [{shell: 'true'}]}")
                   .status == 1);
    BOOST_TEST(sh("rm w.yaml; touch go; mkdir away; cd away; reprise resume j --store ../.reprise")
                   .lines()
                   .size() == 2U);
    BOOST_TEST(run("commands: [{shell: echo x >>first}, {shell: test -e again}]").status == 1);
    BOOST_TEST((sh("touch again; reprise resume j").status == 0 && lines_in("first") == 2));
}

BOOST_AUTO_TEST_CASE(a_full_store_or_a_closed_pipe_stops_the_job_and_it_resumes_whole) {
    folder.write("w.yaml", "map: {input: i.jsonl, max_parallel: 2, agent_template: [{shell: "
                           "'printf %09000d ${item}'}]}");
    const auto full =
        sh("seq 150 >i.jsonl; (ulimit -f 900; reprise run w.yaml --job-id j -q >/dev/null)");
    BOOST_TEST(full.status == 1);
    BOOST_TEST(holds(full.err, "cannot use the store"));
    BOOST_TEST(holds(full.err, "reprise resume j"));
    const auto closed = sh("{ reprise resume j -q; echo $? >status; } | head -1");
    BOOST_TEST(holds(closed.err, "cannot write to standard output: Broken pipe"));
    BOOST_TEST((folder.read("status") == "1\n" &&
                sh("reprise status j --json").only().at("pending") != 0));
    BOOST_TEST(
        (sh("reprise resume j -q --output o.jsonl").status == 0 && lines_in("o.jsonl") == 150));
}

BOOST_AUTO_TEST_CASE(a_resumed_wait_is_shown_and_a_mended_workflow_is_kept) {
    folder.write("w.yaml",
                 "commands: [{shell: 'false', retry: {initial_delay: 1h, max_delay: 1h}}]");
    sh("reprise run w.yaml --job-id j 2>err & until_true 'grep -q waiting err '; kill $!; wait\n"
       "reprise resume j 2>again & until_true 'grep -q until again'; kill $!; wait");
    BOOST_TEST(holds(folder.read("again"), "step_1: waiting "));

    BOOST_TEST(holds(run("setup: [{shell: 'false'}]\ncommands: [{shell: echo done}]").err,
                     "--workflow FILE"));
    folder.write("mended.yaml", "setup: [{shell: 'true'}]\ncommands: [{shell: echo mended}]");
    BOOST_TEST(sh("reprise resume j --workflow mended.yaml").only().at("output") == "mended");
}

BOOST_AUTO_TEST_CASE(a_terminal_gets_a_progress_bar) {
    folder.write("w.yaml",
                 "map: {input: i.jsonl, max_parallel: 1, agent_template: [{shell: 'sleep 0.3'}]}");
    const auto result =
        sh("seq 3 >i.jsonl; TERM=xterm script -qec 'reprise run w.yaml --output o' /dev/null");
    BOOST_TEST(holds(result.out, "[######--------------] 1/3 done, 0 retrying, 0 failed, "));
    BOOST_TEST(holds(result.out, "s left"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
