// SPDX-License-Identifier: BSL-1.0

#include "support/nights.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(nights_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(piped_items_outlast_an_interrupted_setup) {
    folder.write("w.yaml", "setup: [{shell: '[ -e go ] || { touch begun; sleep 600; }'}]\nmap: "
                           "{agent_template: [{shell: 'echo ${item}'}]}");
    sh("seq 3 | reprise run w.yaml --input - --job-id j & until_true '[ -e begun ]'; kill -INT $!; "
       "wait");
    BOOST_TEST(holds(sh("touch go; reprise resume j").err, "finished: 3 of 3 completed"));
}

BOOST_AUTO_TEST_CASE(a_slow_producer_locks_out_no_other_job) {
    folder.write("w.yaml", "map: {agent_template: [{shell: 'echo ${item}'}]}");
    const auto result = sh(R"sh(seq 2 >i.jsonl
        { head -c 200000 /dev/zero | tr '\0' '\n'; touch reading; echo 1; until_true '[ -e other ]'; echo 2; } |
            reprise run w.yaml --input - --job-id slow &
        until_true '[ -e reading ]'; reprise run w.yaml --input i.jsonl && touch other; wait)sh");
    BOOST_TEST(result.lines().size() == 4U, result.err);
}

BOOST_AUTO_TEST_CASE(large_input_is_whole_with_a_temporary_folder_or_without) {
    folder.write("w.yaml", "map: {agent_template: [{shell: 'true'}]}");
    for (const std::string temporary : {".", "gone"}) {
        const auto result =
            sh("for n in 1 2 3 4 5; do printf '\"%0700000d\"\\n' $n; done | TMPDIR=" + temporary +
               " reprise run w.yaml --input - | tr -s 0 | sort | cut -d, -f3 | xargs");
        BOOST_TEST(result.out == "item:01 item:02 item:03 item:04 item:05\n", result.err);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
