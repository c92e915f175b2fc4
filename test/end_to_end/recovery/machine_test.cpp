// SPDX-License-Identifier: BSL-1.0

// What a kill, a shutdown or a shortage does to a job.

#include "support/runner.hpp"

namespace reprise::test {

/// Says so, and why, if the runner is built with a sanitizer, which cannot work under such a limit.
bool skips_under_a_sanitizer(const runner_fixture& shell, std::string_view need) {
    const bool is_sanitized = shell.sh("ulimit -v 250000; reprise --version").status != 0;
    if (is_sanitized) {
        BOOST_TEST_MESSAGE("SKIPPED a shortage of " << need
                                                    << ", which the sanitizer itself needs");
    }
    return is_sanitized;
}

BOOST_FIXTURE_TEST_SUITE(recovery_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(commands_end_with_a_killed_runner_and_what_a_finished_step_left_does_not) {
    folder.write("w.yaml", R"(
setup: [{shell: 'sleep 600 >/dev/null 2>&1 & echo $! >server'}]
map:
  input: i.jsonl
  agent_template: [{shell: 'trap "" TERM HUP; env -i timeout 600 sleep 600 & printf "%s\n" $$ $! >>pids; wait'}])");
    const auto result = sh(R"sh(seq 3 >i.jsonl; : >pids; reprise run w.yaml & job=$!
        until_true '[ $(wc -l <pids) = 6 ]'; kill -9 $job
        for pid in $(cat pids); do until_true "! grep -qs . /proc/$pid/cmdline"; done)sh");
    BOOST_TEST((result.status == 0 && !any_alive(folder.read("pids"))));
    BOOST_TEST(any_alive(folder.read("server")));
    sh("kill $(cat server)");
}

BOOST_AUTO_TEST_CASE(what_has_left_its_group_has_ended_before_its_step_runs_again) {
    folder.write("w.yaml", R"(
commands:
- shell: |
    [ -e pid ] && { cat /proc/$(cat pid)/cmdline 2>/dev/null; echo gone; exit; }
    setsid sh -c 'echo $$ >pid; exec sleep 600' & wait)");
    sh("reprise run w.yaml --job-id j & job=$!; until_true '[ -s pid ]'; kill -9 $job; wait");
    BOOST_TEST(any_alive(folder.read("pid")));
    BOOST_TEST(sh("reprise resume j").only().at("output") == "gone");
}

BOOST_AUTO_TEST_CASE(a_shutdown_that_signals_the_commands_first_spends_no_attempt) {
    for (const std::string waiting : {"exec sleep 600", "trap 'exit 143' TERM; sleep 600 & wait"}) {
        folder.write("w.yaml",
                     "map: {input: i.jsonl, agent_template: [{shell: \"[ -e go ] && exit; "
                     "echo $$ >>pids; " +
                         waiting + "\"}]}");
        const auto result = sh(
            R"sh(rm -f go; seq 10 >i.jsonl; : >pids; reprise run w.yaml --job-id j$$ & job=$!; echo j$$ >id
            until_true '[ $(wc -l <pids) = 10 ]'; kill $(cat pids); sleep 0.05; kill $job; wait $job)sh");
        BOOST_TEST(holds(result.err, "0 of 10 completed, 10 pending"));
        const auto resumed = sh("touch go; reprise resume $(cat id)");
        BOOST_TEST((resumed.status == 0 && !text::contains(resumed.out, "_recovery")));
    }
}

BOOST_AUTO_TEST_CASE(a_command_that_is_signalled_alone_has_failed) {
    BOOST_TEST(
        holds(run("commands: [{shell: 'kill $$', timeout: 900ms}]").out, "ended by signal 15"));
}

BOOST_AUTO_TEST_CASE(few_descriptors_make_fewer_run_at_once) {
    if (skips_under_a_sanitizer(*this, "descriptors")) {
        return;
    }
    const loopback_provider provider([](const received_request&) {
        simulated_reply slow("hi");
        slow.delay = 100ms;
        return slow;
    });
    use(provider);
    const std::string by_name = text::concat("llm: {model: openai/m, prompt: hi, api_key_env: "
                                             "OPENAI_API_KEY, base_url: 'https://localhost:",
                                             std::to_string(provider.port()), "/v1'}");
    for (const std::string& step : {std::string("shell: sleep 0.1"),
                                    std::string("llm: {model: openai/m, prompt: hi}"), by_name}) {
        folder.write("w.yaml",
                     "map: {input: i.jsonl, max_parallel: 90, agent_template: [{" + step + "}]}");
        // Most are taken already, so that the cap on connections does not suffice.
        const auto result = sh(R"(seq 90 >i.jsonl; ulimit -n 256; bash -c '
            for n in $(seq 64 255); do eval "exec $n</dev/null"; done; exec reprise run w.yaml')");
        BOOST_TEST((result.status == 0 && result.lines().size() == 90), result.err);
        BOOST_TEST(holds(result.err, "Too many open files"));
        BOOST_TEST(!text::contains(result.out, "_recovery"));
    }
}

BOOST_AUTO_TEST_CASE(a_temporary_folder_that_is_gone_stops_the_job_and_is_named) {
    sh("seq 30 >i.jsonl");
    variables["TMPDIR"] = folder.path() / "gone";
    const auto result = run("map: {input: i.jsonl, agent_template: [{shell: 'cat ${item_file}'}]}");
    BOOST_TEST((result.status == 1 && holds(result.err, "0 of 30 completed, 30 pending")));
    BOOST_TEST(
        holds(result.err, "one step: cannot make a temporary file in " + variables["TMPDIR"]));
    const auto resumed = sh("mkdir gone; reprise resume j");
    BOOST_TEST((resumed.status == 0 && !text::contains(resumed.out, "_recovery")));
}

BOOST_AUTO_TEST_CASE(little_memory_makes_no_dead_letter) {
    if (skips_under_a_sanitizer(*this, "address space")) {
        return;
    }
    folder.write("w.yaml", "map: {input: i.jsonl, max_parallel: 20, agent_template: [{shell: 'yes "
                           "abcdefgh | head -c 12000000'}, {shell: 'true'}]}");
    // Each further arena of glibc reserves 64 MB, and two would leave too little for even one item.
    variables["MALLOC_ARENA_MAX"] = "1";
    const auto tight = sh("seq 20 >i.jsonl; ulimit -v 250000; reprise run w.yaml --job-id j -q");
    BOOST_TEST((tight.status == 0 || (tight.status == 1 && text::contains(tight.err, "memory"))),
               tight.err);
    BOOST_TEST(holds(sh("reprise resume j -q").err, "finished: 20 of 20 completed"));
}

BOOST_AUTO_TEST_CASE(a_working_folder_that_goes_stops_the_job) {
    folder.write("w.yaml", "map: {input: i.jsonl, max_parallel: 1, agent_template: [{shell: '[ "
                           "${item} != 2 ] || rmdir ../in'}]}");
    const auto result =
        sh("seq 9 >i.jsonl; mkdir in; cd in; reprise run ../w.yaml --store \"$HOME/store\"");
    BOOST_TEST(
        (holds(result.err, "2 of 9 completed, 7 pending") && holds(result.err, "/in is gone")));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
