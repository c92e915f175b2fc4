// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

/// `once NAME` kills the runner the first time.
struct crashing_fixture : origin_fixture {
    crashing_fixture() {
        folder.write("bin/once", "#!/bin/sh\ntest -e \"$HOME/$1\" && exit\ntouch \"$HOME/$1\"; "
                                 "kill -9 \"$2\"; sleep 600\n");
    }

    /// Resumes the job until it is not killed.
    int resumed() const {
        return sh("for _ in 1 2 3 4 5; do reprise resume $J >/dev/null; s=$?; [ $s = 137 ] || exit "
                  "$s; done; exit 137")
            .status;
    }
};

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(a_repair_that_was_cut_short_runs_again_and_a_finished_one_does_not,
                        crashing_fixture) {
    const ran job = start(R"(
- shell: 'echo run >>log; test -e ok || { echo why >&2; exit 4; }; once second $PPID'
  on_failure: {shell: 'echo "mend ${shell.stderr} ${shell.exit_code}" >>log; once first $PPID; touch ok', max_attempts: 2})");
    BOOST_TEST((job.status == 137 && resumed() == 0));
    BOOST_TEST(sh("xargs <log").out == "run mend why 4 mend why 4 run run\n");
    BOOST_TEST(sh("reprise results $J").only().at("_recovery").at("repair").at("attempts") == 1);
}

BOOST_FIXTURE_TEST_CASE(a_crash_in_a_check_repeats_neither_the_step_nor_a_finished_round,
                        crashing_fixture) {
    start(R"(
- shell: echo work >>log
  validate:
    shell: 'echo check >>log; test -e ok && once second $PPID'
    on_incomplete: {shell: 'echo "mend ${validation.status}" >>log; once first $PPID; touch ok'})");
    BOOST_TEST((resumed() == 0 &&
                sh("xargs <log").out == "work check mend failed mend failed check check\n"));
}

BOOST_FIXTURE_TEST_CASE(an_interrupt_ends_a_repair_and_a_resume_takes_it_up, crashing_fixture) {
    next_job();
    folder.write(
        "w.yaml",
        "- {shell: test -e ok, repair: 'test -e pid || { echo $$ >pid; sleep 600; }; touch ok'}");
    sh("reprise run w.yaml --job-id $J & until_true 'test -s pid'; kill $!; wait");
    BOOST_TEST((!any_alive(folder.read("pid")) && resumed() == 0));
}

BOOST_FIXTURE_TEST_CASE(a_commit_from_before_a_crash_is_the_one_that_was_required,
                        crashing_fixture) {
    sh("git init -q");
    start("- {shell: 'test -e first || git commit -qm a --allow-empty; once first $PPID', "
          "commit_required: true}");
    BOOST_TEST(resumed() == 0);
}

BOOST_FIXTURE_TEST_CASE(what_a_repair_asks_of_a_model_is_the_items_cost, crashing_fixture) {
    const loopback_provider provider(
        [](const received_request&) { return billed("advice", 60, 20); });
    use(provider);
    start("- {shell: 'false', retry: {max_attempts: 3, repair: {llm: {model: openai/a, prompt: "
          "'${error.message}'}}}}");
    BOOST_TEST(sh("reprise status $J --json").only().at("output_tokens") == 40);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
