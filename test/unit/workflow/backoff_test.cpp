// SPDX-License-Identifier: BSL-1.0

#include "support/jobs.hpp"

namespace reprise::test {

/// Jobs whose items wait ten minutes after a failure, until the test moves the clock.
struct backoff_fixture : job_fixture {
    std::shared_ptr<testing::manual_clock> time = std::make_shared<testing::manual_clock>();
    std::string calls;

    backoff_fixture() { options.time = time; }

    job_definition failing_once(int items, int failing, int at_once) {
        auto job =
            job_over(items, {step_of(
                                "A",
                                [this, failing](step_context& c) -> outcome<json::value> {
                                    calls += c.item_id() + " ";
                                    if (c.current.number == 1 && c.item().as_int64() <= failing) {
                                        return invalid();
                                    }
                                    return 1;
                                },
                                retry_policy().backoff(backoff::fixed(10min)).max_delay(10min))});
        job.max_parallel = at_once;
        return job;
    }

    /// The calls that are made before any wait ends, once `waits` have begun and `results` are in.
    std::string calls_before_the_wait_ends(const job_definition& job, std::size_t waits,
                                           std::size_t results) {
        const running task(context, run_job(job, store, options));
        while (time->waits().size() < waits || announced.size() < results) {
            context.run_one();
        }
        context.poll();
        std::string before = calls;
        time->run(context);
        BOOST_TEST(task.get().success());
        return before;
    }
};

BOOST_FIXTURE_TEST_SUITE(workflow_suite, job_fixture)

BOOST_FIXTURE_TEST_CASE(an_item_in_a_backoff_holds_no_slot, backoff_fixture) {
    BOOST_TEST(calls_before_the_wait_ends(failing_once(6, 2, 2), 2, 4) == "1 2 3 4 5 6 ");
}

BOOST_FIXTURE_TEST_CASE(one_at_a_time_stays_in_order, backoff_fixture) {
    calls_before_the_wait_ends(failing_once(3, 1, 1), 1, 0);
    BOOST_TEST(calls == "1 1 2 3 ");
}

BOOST_FIXTURE_TEST_CASE(a_step_that_needs_order_keeps_the_slots, backoff_fixture) {
    auto job = failing_once(6, 2, 2);
    job.steps[0].keeps_order = true;
    BOOST_TEST(calls_before_the_wait_ends(job, 2, 0) == "1 2 ");
}

BOOST_FIXTURE_TEST_CASE(a_step_that_fails_for_all_draws_few_into_its_retries, backoff_fixture) {
    BOOST_TEST(
        std::ranges::count(calls_before_the_wait_ends(failing_once(100, 100, 2), 9, 0), ' ') <= 10);
}

BOOST_FIXTURE_TEST_CASE(a_clock_that_was_set_back_makes_no_wait_longer, backoff_fixture) {
    time->advance(24h);
    const running first(context, run_job(failing_once(1, 1, 1), store, options));
    while (time->waits().empty()) {
        context.run_one();
    }
    first.cancel();
    context.run();
    options.time = time = std::make_shared<testing::manual_clock>();
    const running resumed(context, resume_job(failing_once(1, 1, 1), store, options));
    time->run(context);
    BOOST_TEST((resumed.get().success() && time->elapsed() == 10min));
}

BOOST_FIXTURE_TEST_CASE(a_clock_that_was_set_back_makes_no_hold_on_an_agent_longer,
                        backoff_fixture) {
    const auto limited = [](step_context& c) -> outcome<json::value> {
        if (c.current.number == 1) {
            return failure(failure_kind::rate_limit, "later").with_hint(1min);
        }
        return 1;
    };
    auto job = job_over(1, {step_of("A", limited, retry_policy().max_attempts(2))});
    job.steps[0].agent = "helper";
    time->advance(24h);
    const running first(context, run_job(job, store, options));
    while (time->waits().empty()) {
        context.run_one();
    }
    first.cancel();
    context.run();
    options.time = time = std::make_shared<testing::manual_clock>();
    const running second(context, resume_job(job, store, options));
    for (context.restart(); time->waits().empty();) {
        context.run_one();
    }
    time->advance(2min);
    context.run();
    BOOST_TEST(statuses() == "1:completed");
}

BOOST_FIXTURE_TEST_CASE(the_queue_does_not_run_ahead_of_a_limit_on_failures, backoff_fixture) {
    auto job = failing_once(20, 6, 2);
    job.errors.max_failures = 2;
    BOOST_TEST(calls_before_the_wait_ends(job, 4, 0) == "1 2 3 4 ");
}

BOOST_FIXTURE_TEST_CASE(a_job_that_one_failure_stops_keeps_its_slots, backoff_fixture) {
    auto job = failing_once(20, 6, 2);
    job.errors.on_item_failure = item_action::stop;
    BOOST_TEST(calls_before_the_wait_ends(job, 2, 0) == "1 2 ");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
