// SPDX-License-Identifier: BSL-1.0

#include "support/numbered_jobs.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(a_reader_that_pauses_holds_back_new_items_and_fails_none,
                        numbered_jobs_fixture) {
    // The first item fills the pipe while the second runs.
    for (const std::string stream : {"", " >&2"}) {
        next_job();
        folder.write("w.yaml", text::concat("map: {input: i.jsonl, max_parallel: 2, steps: "
                                            "[{timeout: 1s, shell: 'echo >>begun; "
                                            "[ ${item} = 1 ] || sleep 0.3; printf %0300000d 0",
                                            stream, "'}]}"));
        const ran job =
            sh("seq 6 >i.jsonl; rm -f begun; reprise run w.yaml --job-id $J 2>&1 | "
               "{ until_true '[ -e begun ]'; sleep 1.5; wc -l <begun; cat >/dev/null; }");
        BOOST_TEST((std::stoi(job.out) < 6 && standing() == "6 0 0"), job.out << standing());
    }
}

BOOST_FIXTURE_TEST_CASE(signals_end_a_runner_whose_reader_never_reads, runner_fixture) {
    folder.write("w.yaml",
                 "map: {input: i.jsonl, max_parallel: 1, steps: [{shell: 'printf %0300000d 0'}]}");
    const ran job =
        sh("seq 3 >i.jsonl; mkfifo pipe; exec 3<>pipe; reprise run w.yaml --job-id j >pipe & "
           "until_true 'reprise results j | grep -q 0'; kill -INT $!; "
           "until_true 'reprise status j | grep -q interrupted'; until_true '! kill -INT $!'; wait "
           "$!");
    BOOST_TEST(job.status == 130, job.err);
}

BOOST_FIXTURE_TEST_CASE(an_answer_that_came_while_the_runner_stood_still_wins_over_its_timer,
                        numbered_jobs_fixture) {
    const loopback_provider provider([&](const received_request&) {
        folder.write("asked", "");
        simulated_reply reply("hi");
        reply.delay = 500ms;
        return reply;
    });
    use(provider);
    next_job();
    folder.write("w.yaml", asking(4, 4, "timeout: 1s"));
    sh("reprise run w.yaml --job-id $J --max-outage off & until_true '[ -e asked ]'; sleep 0.2; "
       "kill -STOP $!; sleep 2; kill -CONT $!; wait");
    BOOST_TEST((standing() == "4 0 0" && provider.requests().size() == 4U));
}

BOOST_FIXTURE_TEST_CASE(timeouts_keep_their_length_when_the_clock_is_set, runner_fixture) {
    const auto result_after = [&](const std::string& jump, const std::string& timeout,
                                  const std::string& work) {
        folder.write("w.yaml", text::concat("commands: [{timeout: ", timeout, ", shell: 'echo ",
                                            jump, " >offset; sleep ", work, "'}]"));
        // libfaketime moves the calendar of the runner alone, by what the file says at each look.
        return sh("echo +0 >offset; ASAN_OPTIONS=verify_asan_link_order=0 DONT_FAKE_MONOTONIC=1 "
                  "FAKETIME_NO_CACHE=1 "
                  "FAKETIME_TIMESTAMP_FILE=$PWD/offset LD_PRELOAD=$(ls "
                  "/usr/lib/*/faketime/libfaketimeMT.so.1) reprise run w.yaml");
    };
    BOOST_TEST(holds(result_after("-1h", "300ms", "20").err, "No result within the timeout"));
    const ran forward = result_after("+1h", "10m", "2.5");
    BOOST_TEST((forward.status == 0 && !holds(forward.err, "cannot be preloaded")), forward.err);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
