// SPDX-License-Identifier: BSL-1.0

#include "end_to_end/workers/workers_fixture.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(workers_suite, workers_fixture)

BOOST_AUTO_TEST_CASE(a_kill_a_freeze_and_a_restart_of_the_database_leave_each_item_one_result) {
    detach("setup: [{shell: echo x >>setups}]\nmap: {input: i.jsonl, max_parallel: 4, "
           "agent_template: [{shell: "
           "'echo ${item} >>log; [ ${item} -lt 380 ] || until [ -e go ]; do sleep 0.05; done; "
           "sleep 0.03; echo $PPID'}]}\n"
           "reduce: [{shell: 'echo ${map.successful} $(grep -o completed ${map.results_file} | wc "
           "-l) >>totals'}]",
           400);
    const auto result = sh(text::concat(
        R"sh(: >log
        for n in 1 2 3 4; do reprise worker j --lease 1500ms >out$n 2>err$n & eval w$n=$!; done
        busy() { reprise status j | grep -c 'holds [1-9]'; }
        until_true '[ $(busy) = 4 ]'; kill -9 $w1; kill -STOP $w2
        until_true '! reprise status j | grep -q ":$w2 holds"'; kill -CONT $w2
        until_true 'reprise status j | grep -q ":$w2 holds"'
        )sh",
        server.command("crash"), "; touch go; until_true 'grep -q \"store: attempt 2\" err?'; ",
        server.command("revive"), R"sh(
        for w in $w2 $w3 $w4; do wait $w; echo $?; done; cat err? >&2)sh"));
    BOOST_TEST(result.out == "0\n0\n0\n", result.err);
    BOOST_TEST(holds(folder.read("err2"), "lease ran out"));
    BOOST_TEST(folder.read("setups") + folder.read("totals") == "x\n400 400\n");
    BOOST_TEST(sh("reprise results j | cut -d, -f1 | sort -u | wc -l").out == "400\n");
    // What any worker printed is what the store holds, and nothing was printed twice.
    BOOST_TEST(sh("reprise results j | sort >all; sort out? | comm -23 - all").out.empty());
    BOOST_TEST(!text::contains(result.err, postgres_server::password));
}

BOOST_AUTO_TEST_CASE(a_worker_that_lost_its_lease_cannot_write_its_result) {
    detach("map: {input: i.jsonl, agent_template: [{shell: 'if mkdir first; then kill -STOP $PPID; "
           "echo late; else echo second; fi'}]}",
           1);
    const auto result =
        sh("reprise worker j --lease 500ms >late & frozen=$!; until_true '[ -d first ]'\n"
           "reprise worker j --lease 500ms; kill -CONT $frozen; wait $frozen");
    BOOST_TEST((result.status == 0 && folder.read("late").empty()), result.err);
    BOOST_TEST(sh("reprise results j").only().at("output") == "second");
}

BOOST_AUTO_TEST_CASE(sigterm_hands_tasks_back_at_once_and_status_lists_the_workers) {
    detach("map: {input: i.jsonl, agent_template: [{shell: '[ -e go ] || { echo $$ >>pids; exec "
           "sleep 600; }'}]}",
           3);
    BOOST_TEST(status().at("state") == "detached");
    const auto result =
        sh(": >pids; reprise worker j --lease 1h & first=$!; until_true '[ $(wc -l <pids) = 3 ]'\n"
           "touch go; reprise worker j --lease 1h >out & second=$!\n"
           "until_true 'reprise status j | grep -q \":$second holds 0 tasks\"'\n"
           "reprise status j | grep -c \":$first holds 3 tasks; its lease has\"; reprise resume j; "
           "echo $?\n"
           "kill $first; wait $first; echo $?; wait $second; echo $?");
    BOOST_TEST(result.out == "1\n2\n143\n0\n", result.err);
    BOOST_TEST((lines_in("out") == 3 && status().at("workers").as_array().empty()));
    BOOST_TEST(!any_alive(folder.read("pids")));
}

BOOST_AUTO_TEST_CASE(
    an_item_that_keeps_killing_workers_becomes_a_dead_letter_and_its_neighbours_do_not) {
    detach("map: {input: i.jsonl, agent_template: [{shell: '[ ${item} != 3 ] || kill -9 $PPID; "
           "sleep 0.1'}]}",
           5);
    BOOST_TEST(sh("for n in 1 2 3 4; do reprise worker j --lease 500ms >&2; echo $?; done").out ==
               "137\n137\n137\n1\n");
    const auto letter = sh("reprise dlq list j --json").only();
    BOOST_TEST((letter.at("id") == "3" && status().at("completed") == 4));
    BOOST_TEST(holds(letter.at("error").as_string(), "3 workers in a row died"));
}

BOOST_AUTO_TEST_CASE(a_killed_run_is_resumed_without_waiting_for_its_lease) {
    BOOST_TEST(run("commands: [{shell: echo x >>first}, {shell: '! mkdir once || kill -9 $PPID'}]",
                   "--lease 1h")
                   .status == 137);
    BOOST_TEST(sh("until_true 'reprise status j | grep -q interrupted'; reprise resume j").status ==
               0);
    BOOST_TEST(lines_in("first") == 1U);
}

BOOST_AUTO_TEST_CASE(a_worker_waits_for_setup_without_keeping_anyone_from_resuming_it) {
    const auto result =
        sh("echo \"{setup: [{shell: '! mkdir once || exec sleep 600; seq 3 >i.jsonl'}], map: "
           "{input: i.jsonl, "
           "agent_template: [{shell: 'true'}]}}\" >w.yaml\n"
           "reprise run w.yaml --job-id j & first=$!; until_true '[ -d once ]'\n"
           "reprise worker j 2>err & worker=$!; until_true 'grep -q Waiting err'; kill $first; "
           "wait $first\n"
           "reprise dlq retry j; [ $? = 2 ] && reprise resume j --detach && wait $worker");
    BOOST_TEST((result.status == 0 && result.lines().size() == 3), result.err);
}

BOOST_AUTO_TEST_CASE(a_worker_that_cannot_have_its_heartbeat_claims_nothing) {
    detach("map: {input: i.jsonl, agent_template: [{shell: touch ran}]}", 1);
    postgres_server::sql(url,
                         "CREATE ROLE lone LOGIN PASSWORD 'p' CONNECTION LIMIT 1 IN ROLE tester");
    sh("reprise worker j --store " +
       text::concat("postgresql://lone:p", url.substr(url.find('@'))) +
       " 2>err & worker=$!; until_true 'grep -q \"too many conn\" err'; kill $worker");
    BOOST_TEST(
        (text::contains(folder.read("err"), "too many conn") && !exists(folder.path() / "ran")));
}

BOOST_AUTO_TEST_CASE(a_signal_ends_the_wait_for_a_database_that_is_away) {
    detach("map: {input: i.jsonl, agent_template: [{shell: 'touch began; until [ -e go ]; do sleep "
           "0.02; done'}]}",
           1);
    const auto result = sh(text::concat(
        "reprise worker j 2>err & worker=$!; until_true '[ -e began ]'; ", server.command("crash"),
        "; touch go; until_true 'grep -q \"attempt 2\" err'\n"
        "kill $worker; wait $worker; echo $?; ",
        server.command("revive")));
    BOOST_TEST(result.out == "143\n", folder.read("err"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
