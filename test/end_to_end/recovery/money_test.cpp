// SPDX-License-Identifier: BSL-1.0

#include "support/collector.hpp"
#include "support/paid_jobs.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(the_cost_shows_everywhere_with_the_share_of_failed_attempts, paid_fixture) {
    const collector server;
    variables["OTEL_EXPORTER_OTLP_ENDPOINT"] = server.url();
    const ran job = start(priced(8, 4, up_to_7));
    BOOST_TEST(holds(job.err, "Cost: $0.09, 22% of it on failed attempts\n"));
    BOOST_TEST((status_of("cost") == 0.09 && status_of("cost_of_failures") == 0.02));
    BOOST_TEST(holds(sh("reprise status").out, "1 failed, $0.09"));
    BOOST_TEST(holds(sh("reprise report $J --output -").out,
                     "<b>$0.02</b><span>on failed attempts: 22.2%"));
    BOOST_TEST(holds(server.requests().at(0).body,
                     R"("reprise.cost_of_failures","value":{"doubleValue":0.02})"));

    hangs_at = calls + 3;
    folder.write("w.yaml", priced(3, 1, "timeout: 1s"));
    BOOST_TEST(
        holds(sh("TERM=xterm script -qec 'reprise run w.yaml --max-outage off' /dev/null").out,
              "2/3 done, $0.02, "));
}

BOOST_FIXTURE_TEST_CASE(a_model_call_that_times_out_among_others_names_max_parallel, paid_fixture) {
    hangs_at = 1;
    start(asking(2, 2, "timeout: 1s"), "--max-outage off");
    BOOST_TEST(holds(sh("reprise results $J").out, "fewer calls at once than max_parallel"));
}

BOOST_FIXTURE_TEST_CASE(an_unknown_price_is_never_zero_and_takes_no_limit, paid_fixture) {
    BOOST_TEST(holds(start(asking(2, 1, ""), "--limit 1").err,
                     "Cost: not known; 110 tokens have no price"));
    BOOST_TEST((status_of("cost").is_null() && new_calls() == 1));
    const ran refused = sh("reprise resume $J --max-cost 1");
    BOOST_TEST((refused.status == 2 && text::contains(refused.err, "none is known for openai/a")),
               refused.err);
    BOOST_TEST(holds(start("commands: [{agent: claude, prompt: a}]", "--max-cost 1").err,
                     "for the agent claude"));

    folder.write(
        "p.json",
        R"({"a": {"litellm_provider": "openai", "input_cost_per_token": 0, "output_cost_per_token": 1e-4}})");
    start(asking(3, 1, ""), "--limit 1");
    BOOST_TEST(holds(sh("reprise resume $J --prices p.json --limit 1").err,
                     "Cost: at least $0.01; 110 tokens have no price"));
    BOOST_TEST(holds(sh("rm p.json; reprise resume $J").err, "Cost: at least $0.02"));
    BOOST_TEST(holds(sh("reprise run w.yaml --prices i.jsonl").err, "expected LiteLLM's format"));
    for (const char* bad : {"-1", "nan", "1,5"}) {
        BOOST_TEST(sh(text::concat("reprise resume $J --max-cost=", bad)).status != 0, bad);
    }
}

BOOST_FIXTURE_TEST_CASE(at_its_limit_a_job_stops_and_no_item_pays_for_that, paid_fixture) {
    const ran job = start(priced(30, 10, "on_failure: {fallback: none}"), "--max-cost 0.125");
    BOOST_TEST((job.status == 1 && standing() == "12 18 0" && new_calls() == 12), job.err);
    BOOST_TEST(holds(job.err, "the cost limit of $0.125 is reached: $0.12 is counted"));
    BOOST_TEST((sh("reprise resume $J").status == 1 && new_calls() == 0));
    BOOST_TEST((sh("reprise resume $J --max-cost 0.2").status == 1 && new_calls() == 8));
    BOOST_TEST((sh("reprise resume $J --max-cost off").status == 0 && new_calls() == 10));
    BOOST_TEST(!text::contains(sh("reprise results $J").out, "none"));
}

BOOST_FIXTURE_TEST_CASE(a_step_that_meets_the_limit_keeps_its_attempts_and_its_feedback,
                        paid_fixture) {
    start(priced(8, 1, up_to_7), "--limit 7");
    sh("reprise resume $J --max-cost 0.08");
    BOOST_TEST((standing() == "7 1 0" && new_calls() == 8));
    sh("reprise resume $J --max-cost 1");
    BOOST_TEST((standing() == "7 0 1" && new_calls() == 1));
    BOOST_TEST(holds(provider.requests().back().prompt, "expected at most 7"));
}

BOOST_FIXTURE_TEST_CASE(a_call_in_flight_at_a_crash_counts_against_the_limit, paid_fixture) {
    hangs_at = 2;
    next_job();
    folder.write("w.yaml", priced(9, 1, ""));
    sh("reprise run w.yaml --job-id $J --max-cost 0.05 & until_true '[ -e hanging ]'; "
       "kill -9 $!; until_true 'reprise status $J | grep -q interrupted'; reprise resume $J");
    BOOST_TEST((calls == 5 && status_of("cost") == 0.04 && status_of("counted_cost") == 0.05));
}

BOOST_FIXTURE_TEST_CASE(a_limit_on_items_runs_the_first_and_projects_the_rest, paid_fixture) {
    const ran job = start(priced(100, 10, "") + "reduce: [{shell: touch reduced}]", "--limit 5");
    BOOST_TEST((job.status == 0 && new_calls() == 5 && !exists(folder.path() / "reduced")));
    for (const char* told : {" paused: 5 of 100 completed, 95 pending",
                             "tokens: 950 in, 9,500 out\n  cost: $0.95\n  time: "}) {
        BOOST_TEST(holds(job.err, told));
    }
    BOOST_TEST(
        sh("reprise resume $J --limit 2 >/dev/null; reprise results $J | cut -d'\"' -f4 | xargs")
            .out == "1 2 3 4 5 6 7\n");
    BOOST_TEST((sh("reprise resume $J").lines().size() == 93U && new_calls() == 95 &&
                exists(folder.path() / "reduced")));
    BOOST_TEST(holds(start("setup: [{shell: 'true'}]\n" + priced(3, 1, ""), "--limit 5").err,
                     "finished: 3 of 3"));
}

BOOST_FIXTURE_TEST_CASE(a_large_job_whose_first_items_all_fail_alike_stops_once, paid_fixture) {
    const std::string impossible =
        "validate: {schema: {properties: {n: {enum: [a]}, call: {maximum: 4}}}}";
    const ran job = start(asking(60, 1, impossible));
    BOOST_TEST((job.status == 1 && standing() == "0 50 10" && new_calls() == 10));
    BOOST_TEST(holds(job.err, "first 10 items all failed in the same way, so the schema, rules or "
                              "prompt of the step 'step_1'"));
    BOOST_TEST((sh("reprise resume $J").status == 1 && standing() == "0 0 60"));

    const auto pending_after = [&](int items, const std::string& step,
                                   const std::string& more = "") {
        asking(items, 1, "");
        start(text::concat("map: {input: i.jsonl, max_parallel: 1, agent_template: [", step, "]}\n",
                           more));
        return status_of("pending");
    };
    BOOST_TEST(pending_after(51, "{shell: 'ehco ${item}'}") == 41);
    BOOST_TEST(pending_after(51, "{shell: 'echo ${item}', validate: {required_fields: [a]}, "
                                 "reprompt: {max_attempts: 1}}") == 41);
    BOOST_TEST(pending_after(50, "{shell: ehco}") == 0);
    BOOST_TEST(pending_after(51, "{shell: ehco}", "error_policy: {on_item_failure: dlq}") == 0);
    BOOST_TEST(pending_after(51, "{shell: '[ ${item} = 9 ]'}") == 0);

    BOOST_TEST(pending_after(51, "{shell: 'if [ ${item} = 9 ]; then cat gone; else ehco; fi'}") ==
               0);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
