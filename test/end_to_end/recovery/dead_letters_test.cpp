// SPDX-License-Identifier: BSL-1.0

#include "support/numbered_jobs.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(finished_steps_are_kept_when_asked_unless_they_were_mended,
                        numbered_jobs_fixture) {
    const std::string workflow = R"(map:
  input: i.jsonl
  agent_template:
  - {name: A, shell: 'echo a | tee -a log'}
  - {name: B, shell: 'echo b >>log; test $REPRISE_ATTEMPT = 2', retry: {}}
  - {name: C, shell: 'echo c${A} >>log'}
  - {name: D, shell: 'test -e ok'})";
    const auto log_of = [&](const std::string& flags) {
        return sh(": >log; reprise dlq retry $J --max-parallel 1 " + flags + " >out; xargs <log");
    };
    sh("seq 2 >i.jsonl");
    BOOST_TEST(
        holds(start(workflow).err, "To run them again: reprise dlq retry j1 --keep-finished\n"));
    BOOST_TEST(holds(sh("reprise report $J --output -").out, "dlq retry j1 --keep-finished"));
    const auto afresh = log_of("");
    BOOST_TEST(holds(afresh.err, "6 finished steps run again; --keep-finished"));
    BOOST_TEST(afresh.out == "a b b ca a b b ca\n");
    BOOST_TEST(log_of("--keep-finished").out == "\n");
    folder.write("w.yaml", text::replace_all(workflow, "echo a", "echo z"));
    BOOST_TEST(log_of("1 --keep-finished --workflow w.yaml").out == "z cz\n");
    sh("touch ok");
    BOOST_TEST(log_of("--keep-finished").out == "z cz\n");
    BOOST_TEST((standing() == "2 0 0" && holds(folder.read("out"), "_recovery")));
    BOOST_TEST(holds(start("commands: [{shell: 'false'}]").err, "reprise dlq retry j2\n"));
}

BOOST_FIXTURE_TEST_CASE(an_interrupted_retry_is_finished_by_the_same_command,
                        numbered_jobs_fixture) {
    sh("seq 6 >i.jsonl");
    for (const std::string choice :
         {"", "2", "--cause $(reprise dlq stats $J | head -1 | cut -f2)"}) {
        sh("rm -f hang ok begun");
        start("max_failures: 3\nmap: {input: i.jsonl, max_parallel: 1, agent_template: [{shell: "
              "'echo >>first'}, "
              "{shell: '[ -e ok ] || { [ -e hang ] && touch begun && sleep 600; }'}]}");
        const auto result =
            sh("retry=\"reprise dlq retry $J " + choice +
               "\"; : >first; touch hang; $retry & until_true '[ -e begun ]'; kill -INT $!; "
               "wait; touch ok; $retry");
        const std::size_t taken = choice == "2" ? 1 : 3;
        BOOST_TEST((result.status == 0 && result.lines().size() == taken), result.err);
        BOOST_TEST(lines_in("first") == taken);
        BOOST_TEST(standing() == (taken == 1 ? "1 3 2" : "3 3 0"));
    }
}

BOOST_FIXTURE_TEST_CASE(exhausted_items_are_retried_by_name_or_all_at_once, numbered_jobs_fixture) {
    sh("seq 3 >i.jsonl; echo prose >answer");
    BOOST_TEST(holds(
        start("map: {input: i.jsonl, agent_template: [{shell: 'echo >>first'}, {shell: cat answer, "
              "validate: {schema: true}, reprompt: {}}, {shell: 'echo ${step_2.n}'}]}")
            .err,
        "reprise dlq retry j1 --exhausted --keep-finished"));
    folder.write("answer", R"({"n": 7})");
    BOOST_TEST(sh("reprise dlq retry $J").out == "");
    BOOST_TEST(sh("reprise dlq retry $J 2 --keep-finished").only().at("output") == "7");
    BOOST_TEST(sh("reprise dlq retry $J --exhausted --keep-finished").lines().size() == 2U);
    BOOST_TEST((standing() == "3 0 0" && lines_in("first") == 3));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
