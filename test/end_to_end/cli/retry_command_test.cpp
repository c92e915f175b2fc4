// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(retry_replays_its_input_and_prints_only_the_last_attempts_output) {
    folder.write("bin/flaky",
                 "#!/bin/sh\ncat; echo \"$1\" $REPRISE_ATTEMPT; echo said $REPRISE_ATTEMPT >&2\n"
                 "[ $REPRISE_ATTEMPT = 3 ] || exit 7\n");
    const ran done =
        sh("printf 'a\\0b' | reprise retry --backoff none -- flaky '$x; --quiet'; ls -d .reprise");
    BOOST_TEST(done.out == std::string("a\0b$x; --quiet 3\n", 17));
    BOOST_TEST(holds(done.err,
                     "attempt 2 failed (The command exited with status 7); waiting 0s\nsaid 3\n"));
    BOOST_TEST(!text::contains(done.err, "said 1"));
    const ran failed =
        sh("reprise retry -q --max-attempts 2 --initial-delay 1ms --trace t.jsonl flaky x");
    BOOST_TEST((failed.status == 7 && failed.out == "x 2\n" && failed.err == "said 2\n"),
               failed.err);
    BOOST_TEST(holds(traced("step_end"), R"("total_attempts":2)"));
    BOOST_TEST(sh("reprise retry --on-status 1,75 -- flaky x").out == "x 1\n");
    BOOST_TEST(sh("reprise retry --retry-on network -- flaky x").out == "x 1\n");
}

BOOST_AUTO_TEST_CASE(retry_has_the_usual_statuses_for_what_is_not_the_commands_own) {
    const ran slow = sh(
        R"(reprise retry --timeout 20ms --policy '{"max_attempts": 2, "backoff": "none"}' -- sleep 600)");
    BOOST_TEST((slow.status == 124 && text::contains(slow.err, "20ms")), slow.err);
    const ran absent = sh("reprise retry -- no-such-program");
    BOOST_TEST((absent.status == 127 && !text::contains(absent.err, "attempt")), absent.err);
    const ran mistaken = sh("reprise retry --backoff exponentail -- true");
    BOOST_TEST((mistaken.status == 2 && text::contains(mistaken.err, "'exponential'")),
               mistaken.err);
    BOOST_TEST(sh("reprise retry -- sh -c 'echo $$ >pid; exec sleep 600' & until_true '[ -s pid "
                  "]'; kill $!; wait $!")
                   .status == 143);
    BOOST_TEST(!any_alive(folder.read("pid")));
}

BOOST_AUTO_TEST_CASE(retry_shares_a_file_on_standard_input_and_reports_a_pipe_that_it_wasted) {
    folder.write("hosts", "a\nb\nc\nd\n");
    const std::string loop = "while read h; do reprise retry -- echo $h; done";
    const ran shared = sh(loop + " <hosts");
    BOOST_TEST((shared.out == "a\nb\nc\nd\n" && shared.err.empty()), shared.out + shared.err);
    const ran piped = sh("cat hosts | " + loop);
    BOOST_TEST((piped.out == "a\n" && text::contains(piped.err, "--no-input")), piped.err);
    BOOST_TEST(sh("cat hosts | reprise retry -- cat").err == "");
    BOOST_TEST(sh("{ read x; reprise retry -q --backoff none -- sh -c 'read y; echo $y; [ "
                  "$REPRISE_ATTEMPT = 2 ]'; cat; } <hosts")
                   .out == "b\nc\nd\n");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
