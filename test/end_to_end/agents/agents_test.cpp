// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(agents_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(an_agent_is_limited_then_stalls_then_succeeds_in_a_dirty_tree) {
    folder.write("bin/claude", R"sh(#!/bin/sh
cat >>../prompts; git status --porcelain | wc -l >>../dirt
case $REPRISE_ATTEMPT in
1) echo n >'new *'; echo "You've hit your usage limit. Try again in 20ms."; exit 1;;
2) sleep 600 & echo $! >../pids; echo $$ >>../pids; wait;;
*) sed -i '$s/.*/agent/' a; echo '{"type":"result","subtype":"success","is_error":false,"result":"429 fixed"}';;
esac
)sh");
    folder.write("w.yaml", "commands: [{claude: Fix it., git_recovery: true, stall_timeout: 1s, "
                           "retry_policy: {backoff_schedule: [0], jitter: false}}]");
    const auto result = sh(
        R"sh(mkdir r; cd r; git init -q; seq 9 >a; echo b >b; echo secret >.gitignore; git add .; git -c user.name=n -c user.email=e commit -qm one
        echo old >>b; git -c user.name=n -c user.email=e stash -q; sed -i '1s/.*/mine/' a; echo staged >>b; git add b; echo s >secret
        reprise run ../w.yaml --store jobs.db --trace ../t.jsonl)sh");
    BOOST_TEST(result.only().at("output") == "429 fixed", result.err);
    BOOST_TEST(sh("cd r; xargs <a; git status --porcelain -uno; git stash list | wc -l; git "
                  "ls-files | xargs; cat secret")
                   .out == "mine 2 3 4 5 6 7 8 agent\n M a\nM  b\n1\n.gitignore a b new *\ns\n");
    BOOST_TEST(sh("tail -2 dirt | xargs").out == "4 4\n"); // The store's own four files.
    BOOST_TEST(!any_alive(folder.read("pids")));
    BOOST_TEST(holds(traced("rate_limit"), R"("reset_s":0.02)"));
    BOOST_TEST(traced("rate_limit_wait") == "{\"agent\":\"claude\",\"seconds\":0.02}\n");
    BOOST_TEST(traced("stall_detected") == "{\"agent\":\"claude\",\"duration\":1}\n");
    BOOST_TEST(holds(traced("retry_start"), R"({"attempt":3,"max_attempts":4,"agent":"claude"})"));
    for (const char* shown :
         {"hit a limit", ", until 20", "stalled", "git commit", "git stash", "git restore"}) {
        BOOST_TEST(holds(result.err, shown));
    }
}

BOOST_AUTO_TEST_CASE(a_tree_is_not_cleaned_under_another_agent_and_fail_fast_ends_siblings) {
    const auto result = run(R"(
agents:
  slow: {command: [sh, -c, 'echo $$ >pid; echo work >half; exec sleep 600']}
  bad: {command: [sh, -c, 'until [ -e half ]; do sleep 0.01; done; echo "$0" >>told; echo no; false', '${prompt}']}
phases: [{agents: [slow, bad], parallel: true, prompt: Go., git_recovery: true, retry: {max_attempts: 2}}])",
                            "--trace t.jsonl");
    BOOST_TEST((result.status == 1 && !any_alive(folder.read("pid"))));
    BOOST_TEST(holds(traced("git_recovery"), "another agent"));
    BOOST_TEST(holds(folder.read("told"), "Go.\nGo.\n\n[PREVIOUS ATTEMPT FAILED]\nReason: bad: The "
                                          "command exited with status 1: no"));
}

BOOST_AUTO_TEST_CASE(an_agent_that_is_not_logged_in_stops_the_job) {
    folder.write("bin/claude", "#!/bin/sh\necho 'Invalid API key. Please run /login'; exit 1\n");
    folder.write("i.jsonl", "1\n2\n");
    BOOST_TEST(holds(run("map: {input: i.jsonl, agent_template: [{claude: Go., retry: {retry_on: "
                         "[ServerError]}}]}")
                         .err,
                     "stopped: 0 of 2 completed, 2 pending"));
}

BOOST_AUTO_TEST_CASE(the_review_example_goes_on_with_two_of_three_agents) {
    const auto result =
        sh("cp -r " + source_path("example/review").string() + "/. .; reprise run workflow.yaml");
    BOOST_TEST(result.status == 0, result.err);
    BOOST_TEST(result.only().at("output") == "The review is partial: approve, approve");
}

BOOST_AUTO_TEST_CASE(an_agents_outage_is_retried_by_its_kind_and_what_a_tool_printed_is_none) {
    const auto runs_after = [&](std::string_view events) {
        folder.write("events", events);
        folder.write("bin/claude", "#!/bin/sh\necho >>runs; cat events; exit 1\n");
        folder.write("runs", "");
        run("commands: [{claude: Go., retry: {max_attempts: 2, retry_on: [server_error]}}]");
        return lines_in("runs");
    };
    BOOST_TEST(
        runs_after(
            R"({"type":"result","is_error":true,"api_error_status":500,"result":"API Error: 500"})") ==
        2U);
    BOOST_TEST(runs_after(R"({"type":"user","message":{"content":"HTTP 503 Service Unavailable"}}
{"type":"result","result":"Done."})") == 1U);
}

BOOST_AUTO_TEST_CASE(a_denied_tool_fails_the_step_at_once_and_names_the_flag_that_allows_it) {
    folder.write("bin/claude", R"sh(#!/bin/sh
echo >>runs
echo '{"type":"result","subtype":"success","is_error":false,"result":"No usage limit reached.","permission_denials":['$DENIED']}'
)sh");
    const std::string workflow = "commands: [{claude: Fix it., retry: {backoff: none}}]";
    BOOST_TEST(run(workflow).status == 0);
    variables["DENIED"] =
        R"({"tool_name":"Edit","tool_use_id":"1","tool_input":{}},{"tool_name":"Bash"})";
    const ran job = run(workflow);
    BOOST_TEST((job.status == 1 && lines_in("runs") == 2));
    for (const char* said :
         {"denied the use of Bash, Edit", "--allowedTools Bash", "--permission-mode acceptEdits"}) {
        BOOST_TEST(holds(job.out, said));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
