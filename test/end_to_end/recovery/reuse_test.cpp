// SPDX-License-Identifier: BSL-1.0

#include "support/paid_jobs.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(only_a_changed_request_is_paid_for_again, paid_fixture) {
    const std::string workflow = priced(5, 1, "validate: {schema: true}");
    start(workflow);
    new_calls();
    sh("{ echo 9; seq 5; } >i.jsonl");
    const auto lines = start(workflow, "--reuse j1").lines();
    BOOST_TEST((new_calls() == 1 && status_of("reused") == 5 && status_of("cost") == 0.01));
    BOOST_TEST(
        to_json_text(lines.at(1)) ==
        R"({"id":"2","status":"completed","item":1,"output":{"n":1,"call":1},"reused":["step_1"]})");
    BOOST_TEST(!lines.at(0).as_object().contains("reused"));

    // What a job was offered and never took is passed on too.
    start(workflow, "--reuse j2 --limit 1");
    start(text::replace_all(workflow, "max_tokens", "stream: true, max_tokens") + "name: other",
          "--reuse j3");
    BOOST_TEST((new_calls() == 0 && standing() == "6 0 0"));
    for (const char* change : {"temperature: 0", "system: a", "extra: {a: 1}", "seed: 1"}) {
        start(priced(1, 1, "", change), "--reuse j1");
        BOOST_TEST(provider.requests().size() > 6U, change);
        BOOST_TEST(status_of("reused").is_null(), change);
    }
    BOOST_TEST(holds(start(workflow, "--reuse gone").err, "there is no job 'gone'"));
}

BOOST_FIXTURE_TEST_CASE(a_reused_answer_is_judged_by_todays_rules, paid_fixture) {
    start(priced(9, 3, "validate: {schema: {required: [n]}}"));
    new_calls();
    start(priced(9, 3, up_to_7), "--reuse j1");
    BOOST_TEST((standing() == "7 0 2" && new_calls() == 4));
    start(priced(9, 3, "validate: {command: 'grep -q 8'}"), "--reuse j2 --reuse-anyway");
    BOOST_TEST(holds(sh("reprise results $J | grep '\"id\":\"8\"'").out, "reused"));
}

BOOST_FIXTURE_TEST_CASE(after_a_schema_is_loosened_an_answer_that_failed_costs_nothing,
                        paid_fixture) {
    start(priced(9, 3, up_to_7));
    BOOST_TEST((new_calls() == 11 && sh("reprise dlq retry j1 9").status == 1 && new_calls() == 2));
    start(priced(9, 3, text::replace_all(up_to_7, "7", "8")), "--reuse j1");
    BOOST_TEST((standing() == "8 0 1" && new_calls() == 2));
    const auto lines = sh("reprise dlq retry j1 --workflow w.yaml --max-parallel 1").lines();
    BOOST_TEST(
        (lines.at(0).at("status") == "completed" && lines.at(0).as_object().contains("reused")));
    BOOST_TEST((lines.at(1).at("status") == "failed" && new_calls() == 2));
}

BOOST_FIXTURE_TEST_CASE(a_retried_letter_asks_again_for_the_answers_that_had_passed, paid_fixture) {
    const std::string workflow = priced(1, 1, "}, {shell: 'exit 1'");
    for (const char* flags : {"", "--reuse j1"}) {
        start(workflow, flags);
        new_calls();
        sh("reprise dlq retry $J");
        BOOST_TEST((new_calls() == 1 && status_of("reused").is_null()), flags);
    }
}

BOOST_FIXTURE_TEST_CASE(samples_of_one_prompt_each_keep_their_own_answer, paid_fixture) {
    const auto sampling = [&](int items) {
        asking(items, 1, "");
        return "map: {input: i.jsonl, max_parallel: 1, agent_template: [{name: A, llm: &a {model: "
               "openai/a, prompt: '1'}}, "
               "{name: B, llm: *a}, {shell: 'echo ${A} ${B}'}]}";
    };
    const auto first = start(sampling(3)).lines();
    new_calls();
    const auto second = start(sampling(4), "--reuse j1").lines();
    BOOST_TEST(new_calls() == 2);
    for (std::size_t i = 0; i < first.size(); ++i) {
        BOOST_TEST(second.at(i).at("output") == first[i].at("output"));
    }
}

BOOST_FIXTURE_TEST_CASE(a_file_is_part_of_the_request_by_its_content, paid_fixture) {
    const std::string workflow = "map: {input: scans, agent_template: [{llm: {model: openai/a, "
                                 "prompt: '1', attach: '${item.path}'}}]}";
    folder.write("scans/a.png", png_bytes + "a");
    folder.write("scans/b.png", png_bytes + "b");
    start(workflow);
    sh("mv scans/a.png scans/c.png; echo more >>scans/b.png");
    start(workflow, "--reuse j1");
    BOOST_TEST((new_calls() == 3 && standing() == "2 0 0"));
}

BOOST_FIXTURE_TEST_CASE(a_job_that_reuses_all_earlier_ones_holds_each_answer_once, paid_fixture) {
    const std::string workflow = priced(3, 1, "");
    sh("echo 3 >>i.jsonl");
    for (std::string flags; jobs < 5; flags += " --reuse " + variables["J"]) {
        start(workflow, flags);
    }
    BOOST_TEST((calls == 4 && status_of("reused") == 4));
    BOOST_TEST(holds(sh("reprise rm $J --yes").err, " 4 stored answers"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
