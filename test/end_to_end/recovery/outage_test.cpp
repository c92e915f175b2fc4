// SPDX-License-Identifier: BSL-1.0

#include "support/numbered_jobs.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(an_outage_ends_no_item_under_any_policy_and_one_resume_finishes,
                        numbered_jobs_fixture) {
    std::atomic<bool> down = true;
    const loopback_provider provider(
        [&](const received_request&) { return down ? simulated_reply::error(503) : "hi"; });
    use(provider);
    for (const char* policy :
         {"", "refine: {}", "retry: {circuit_breaker: {}}", "retry: {throttle: {}}",
          "retry: {on_exhausted: return_last}", "on_failure: continue"}) {
        down = true;
        const auto calls_before = provider.requests().size();
        const auto result = start(asking(200, 10, policy) + "max_outage: 100ms");
        BOOST_TEST((result.status == 1 && holds(result.err, "longer than max_outage (100ms)")));
        BOOST_TEST(standing() == "0 200 0", policy);
        BOOST_TEST(provider.requests().size() - calls_before <= 100U, policy);
        down = false;
        BOOST_TEST(sh("reprise resume $J").status == 0);
        BOOST_TEST(standing() == "200 0 0", policy);
    }
}

BOOST_FIXTURE_TEST_CASE(a_job_goes_on_by_itself_and_only_the_bad_items_are_dead,
                        numbered_jobs_fixture) {
    for (const int at_once : {1, 10}) {
        const loopback_provider provider([&](const received_request& seen) {
            const int item = std::stoi(seen.prompt);
            if (item == 50 && !exists(folder.path() / "up")) {
                folder.write("down", "");
            }
            const bool is_down = exists(folder.path() / "down") && !exists(folder.path() / "up");
            return is_down || item % 10 == 3 ? simulated_reply::error(is_down ? 503 : 500) : "hi";
        });
        use(provider);
        next_job();
        folder.write("w.yaml", asking(100, at_once, "retry: {max_attempts: 2}"));
        sh("rm -f up down err; reprise run w.yaml --job-id $J 2>err & until_true 'grep -qs \"is "
           "down; next probe at\" err'; touch up; wait");
        BOOST_TEST(holds(folder.read("err"), "the outage is over"));
        BOOST_TEST(standing() == "90 0 10");
        BOOST_TEST(sh("reprise dlq list $J | cut -f1 | xargs").out ==
                   "3 13 23 33 43 53 63 73 83 93\n");
        BOOST_TEST((sh("reprise dlq retry $J").status == 1 && standing() == "90 0 10"));
    }
}

BOOST_FIXTURE_TEST_CASE(an_item_that_always_gets_a_500_has_its_attempts_and_no_more,
                        numbered_jobs_fixture) {
    for (const std::string bad : {"1", "30"}) {
        const loopback_provider provider([&](const received_request& seen) {
            return seen.prompt == bad ? simulated_reply::error(500) : "hi";
        });
        use(provider);
        start(asking(30, 1, "refine: {}"));
        BOOST_TEST((standing() == "29 0 1" && provider.requests().size() == 32));
    }
}

BOOST_FIXTURE_TEST_CASE(few_items_and_explicit_limits_end_by_their_policy, numbered_jobs_fixture) {
    const loopback_provider provider(script{simulated_reply::error(503)});
    use(provider);
    const std::vector<std::tuple<int, std::string, std::string>> cases{
        {7, "", "0 0 7"},
        {50, "max_outage: off", "0 0 50"},
        {50, "on_item_failure: stop", "0 49 1"},
        {50, "max_failures: 3", "0 47 3"},
        {50, "failure_threshold: 0.5", "0 40 10"},
        {50, "error_policy: {max_failures: 40, max_outage: 0}", "0 40 10"},
        {50, "error_policy: {circuit_breaker: {timeout: 1ms}, max_outage: 0}", "0 40 10"},
        {50, "error_policy: {on_item_failure: skip, max_outage: 0}", "0 50 0"}};
    for (const auto& [items, policy, expected] : cases) {
        BOOST_TEST(start(asking(items, 1, "") + policy).status == 1);
        BOOST_TEST(standing() == expected, policy);
    }
}

BOOST_FIXTURE_TEST_CASE(a_time_that_the_service_named_outlasts_the_process, numbered_jobs_fixture) {
    const loopback_provider provider(
        script{simulated_reply::error(429).with_header("Retry-After", "3600")});
    use(provider);
    BOOST_TEST(
        holds(start(asking(200, 10, "retry: {}"), "--max-outage 30m").err, "is down until 20"));
    const auto calls = provider.requests().size();
    BOOST_TEST(holds(sh("reprise resume $J --max-outage 30m").err, "is down until 20"));
    sh("reprise resume $J 2>err & until_true 'grep -qs \"next probe at\" err'; kill $!; wait");
    BOOST_TEST((calls <= 10 && provider.requests().size() == calls && standing() == "0 200 0"));
    BOOST_TEST(holds(sh("reprise resume $J --max-outage soon").err, "a duration such as 30m"));
}

BOOST_FIXTURE_TEST_CASE(an_agents_long_limit_stops_the_job_with_all_items_pending,
                        numbered_jobs_fixture) {
    folder.write("bin/claude",
                 "#!/bin/sh\necho 'Rate limit exceeded, retry after 30000 seconds'; exit 1\n");
    sh("seq 200 >i.jsonl");
    for (const std::string step : {"claude: Go.", "agents: [claude], prompt: Go."}) {
        const auto result =
            start("map: {input: i.jsonl, agent_template: [{retry_policy: {}, " + step + "}]}");
        BOOST_TEST((result.status == 1 && holds(result.err, "longer than max_outage (6h)")));
        BOOST_TEST(standing() == "0 200 0");
    }
}

BOOST_FIXTURE_TEST_CASE(a_graph_is_not_drawn_whole_into_an_outage, numbered_jobs_fixture) {
    const loopback_provider provider(script{simulated_reply::error(503)});
    use(provider);
    sh(R"(seq 200 | sed 's/.*/{"kind": "A", "value": &}/' | paste -sd, | sed 's/.*/[&]/' >first.json)");
    start(
        R"({"options": {"max_retries": 2, "max_concurrency": 4}, "steps": [{"name": "A", "action": {"kind": "Pool", "instructions": "Go."}}]})",
        "--initial-state first.json --pool openai/a --max-outage 0");
    BOOST_TEST((standing() == "0 200 0" && provider.requests().size() <= 12));
}

BOOST_FIXTURE_TEST_CASE(a_model_that_is_down_is_passed_over_for_its_fallback,
                        numbered_jobs_fixture) {
    for (const char* policy :
         {"refine: {circuit_breaker: {}}", "refine: {throttle: {}}", "refine: {}"}) {
        const loopback_provider provider([](const received_request& seen) {
            return seen.model == "a" ? simulated_reply::error(503) : "hi";
        });
        use(provider);
        start(asking(50, 2, policy, "fallback_models: [openai/b]"));
        BOOST_TEST(standing() == "50 0 0", policy);
        BOOST_TEST(provider.requests().size() <= 75U, policy);
    }
}

BOOST_FIXTURE_TEST_CASE(bad_items_that_their_backoffs_gather_at_the_end_are_no_outage,
                        numbered_jobs_fixture) {
    const loopback_provider provider([](const received_request& seen) {
        return seen.prompt.ends_with('3') ? simulated_reply::error(500) : "hi";
    });
    use(provider);
    start(asking(300, 2, "retry: {max_attempts: 2, initial_delay: 2s}"), "--max-outage 0");
    BOOST_TEST(standing() == "270 0 30");
}

BOOST_FIXTURE_TEST_CASE(a_call_from_an_outage_that_fails_after_its_end_is_made_again,
                        numbered_jobs_fixture) {
    int calls = 0;
    const loopback_provider provider([&](const received_request&) {
        simulated_reply reply = ++calls <= 9 ? simulated_reply::error(504) : "hi";
        reply.delay = calls == 1 ? 3s : 0s;
        return reply;
    });
    use(provider);
    BOOST_TEST(holds(start(asking(30, 2, "")).err, "the outage is over"));
    BOOST_TEST(standing() == "30 0 0");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
