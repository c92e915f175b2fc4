// SPDX-License-Identifier: BSL-1.0

#include "support/numbered_jobs.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(recovery_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(piped_items_outlast_an_interrupted_setup) {
    folder.write("w.yaml", "setup: [{shell: '[ -e go ] || { touch begun; sleep 600; }'}]\nmap: "
                           "{agent_template: [{shell: 'echo ${item}'}]}");
    sh("echo [1,2,3] | reprise run w.yaml --input - --job-id j & until_true '[ -e begun ]'; kill "
       "-INT $!; "
       "wait");
    BOOST_TEST(holds(sh("touch go; reprise resume j").err, "finished: 3 of 3 completed"));
}

BOOST_AUTO_TEST_CASE(a_slow_producer_locks_out_no_other_job) {
    folder.write("w.yaml", "map: {agent_template: [{shell: 'echo ${item}'}]}");
    const auto result = sh(R"sh(seq 2 >i.jsonl
        { echo {}; head -c 200000 /dev/zero | tr '\0' '\n'; touch reading; until_true '[ -e other ]'; echo {}; } |
            reprise run w.yaml --input - --job-id slow &
        until_true '[ -e reading ]'; reprise run w.yaml --input i.jsonl && touch other; wait)sh");
    BOOST_TEST(result.lines().size() == 4U, result.err);
}

BOOST_AUTO_TEST_CASE(large_input_is_whole_with_a_temporary_folder_or_without) {
    folder.write("w.yaml", "map: {agent_template: [{shell: 'true'}]}");
    for (const std::string temporary : {".", "gone"}) {
        const auto result =
            sh("for n in 1 2 3 4 5; do printf '\"%0700000d\"\\n' $n; done >i.jsonl; TMPDIR=" +
               temporary +
               " reprise run w.yaml --input i.jsonl | tr -s 0 | sort | cut -d, -f3 | xargs");
        BOOST_TEST(result.out == "item:01 item:02 item:03 item:04 item:05\n", result.err);
    }
}

BOOST_AUTO_TEST_CASE(an_endless_item_is_refused_at_the_limit_of_one) {
    const auto result = run("map: {steps: [{shell: 'true'}]}", "--input /dev/zero");
    BOOST_TEST((result.status == 2 && holds(result.err, "larger than the limit of 16 MiB")),
               result.err);
}

BOOST_AUTO_TEST_CASE(of_two_commands_that_overlap_one_runs_the_job_and_the_other_is_refused) {
    // Neither can create its job until both have looked for one, and are reading their input.
    folder.write("w.yaml", "map: {steps: [{shell: 'echo ${item} >>log'}]}");
    const auto result = sh(R"sh(for n in 1 2; do
            { head -c 200000 /dev/zero | tr '\0' '\n'; touch reading$n; until_true '[ -e reading1 -a -e reading2 ]'; seq 3; } |
                { reprise run w.yaml --input - --continue >/dev/null; echo $?; } &
        done | sort | xargs)sh");
    BOOST_TEST((result.out == "0 2\n" && lines_in("log") == 3U), result.out << result.err);
}

struct interrupted_fixture : runner_fixture {
    /// Runs a command until the third of four items hangs.
    void interrupt(const std::string& command) const {
        folder.write(
            "w.yaml",
            "map: {max_parallel: 1, agent_template: [{shell: '[ ${item} != 3 ] || [ -e go ] "
            "|| { touch hung; sleep 600; }; echo ${item} >>log'}]}");
        sh("seq 4 >i.jsonl; " + command +
           " & until_true '[ -e hung ]'; kill -INT $!; wait; touch go");
    }

    std::string log() const { return sh("xargs <log").out; }
};

BOOST_FIXTURE_TEST_CASE(one_command_can_be_repeated_until_the_job_is_done, interrupted_fixture) {
    const std::string command = "reprise run w.yaml --input i.jsonl --output r.jsonl --continue";
    interrupt(command);
    sh("printf '\\n# Mended.\\ndefaults: {retry: {}}' >>w.yaml");
    BOOST_TEST((sh(command).status == 0 && lines_in("r.jsonl") == 4 && log() == "1 2 3 4\n"));
    BOOST_TEST((sh(command).status == 0 && log() == "1 2 3 4 1 2 3 4\n"));
}

BOOST_FIXTURE_TEST_CASE(a_job_is_continued_though_its_input_is_gone, interrupted_fixture) {
    interrupt("reprise run w.yaml --input i.jsonl");
    BOOST_TEST(sh("rm i.jsonl; reprise run w.yaml --input i.jsonl --continue").lines().size() ==
               2U);
}

BOOST_FIXTURE_TEST_CASE(a_new_job_comes_after_a_warning_that_names_the_old, interrupted_fixture) {
    interrupt("reprise run w.yaml --input i.jsonl --job-id old");
    const std::string command = "reprise run w.yaml --input i.jsonl";
    for (const auto& [line, words] : std::vector<std::pair<std::string, std::string>>{
             {command, "--continue, or `reprise resume old`"},
             {"seq 5 >i.jsonl; " + command + " --continue", "the input has changed"},
             {"seq 4 >i.jsonl; sed -i s/600/60/ w.yaml; " + command + " --continue",
              "resume old --workflow w.yaml"}}) {
        const auto result = sh(line);
        BOOST_TEST((result.lines().size() >= 4 && holds(result.err, words)), result.err);
        BOOST_TEST(holds(result.err, "For its results: reprise results old"));
    }
    BOOST_TEST(sh(command + " --continue --job-id old").status == 2);
    BOOST_TEST(
        !text::contains(sh("cp i.jsonl k.jsonl; reprise run w.yaml --input k.jsonl").err, "old"));
    BOOST_TEST(sh("reprise results old").lines().size() == 2U);
}

BOOST_FIXTURE_TEST_CASE(piped_items_are_compared_and_not_lost_by_that, interrupted_fixture) {
    const std::string command = " | reprise run w.yaml --input - --continue";
    interrupt("echo [1,2,3,4]" + command);
    sh("echo [7,8]" + command + "; echo [1,2,3,4]" + command);
    BOOST_TEST(log() == "1 2 7 8 3 4\n");
}

BOOST_AUTO_TEST_CASE(a_failed_list_of_commands_and_a_named_job_are_continued) {
    folder.write("w.yaml", "commands: [{shell: echo >>first}, {shell: test -e ok}]");
    BOOST_TEST(
        sh("reprise run w.yaml --continue; touch ok; reprise run w.yaml --continue").status == 0);
    BOOST_TEST(lines_in("first") == 1U);
    BOOST_TEST(
        sh("for n in 1 2; do reprise run w.yaml --continue --job-id today || exit; done").status ==
        0);
    BOOST_TEST(lines_in("first") == 2U);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
