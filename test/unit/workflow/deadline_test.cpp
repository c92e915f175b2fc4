// SPDX-License-Identifier: BSL-1.0

#include "support/jobs.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(workflow_suite, job_fixture)

BOOST_AUTO_TEST_CASE(a_deadline_goes_on_after_a_resume_without_the_time_in_between) {
    const auto time = std::make_shared<testing::manual_clock>();
    options.time = time;
    const auto act = [&](step_context& c) -> asio::awaitable<outcome<json::value>> {
        co_await time->sleep_until(time->now() + (c.current.number == 1 ? 3min : 60min));
        co_return invalid();
    };
    const auto limited = retry_policy().backoff(backoff::fixed(20s)).deadline(10min);
    const auto job = job_over(1, {step("A", act, limited)});
    const auto run_to_wait = [&](duration wanted) {
        context.restart();
        while (std::ranges::count(time->waits(), wanted) == 0) {
            context.run_one();
        }
    };
    const running first(context, run_job(job, store, options));
    run_to_wait(3min);
    time->advance(3min);
    run_to_wait(20s);
    first.cancel();
    context.run();
    time->advance(24h);
    const running second(context, resume_job(job, store, options));
    run_to_wait(60min);
    time->advance(400s);
    context.run();
    BOOST_TEST(holds(letters().at(0).error, "No result within the deadline of 10m"));
    BOOST_TEST(
        (letters().at(0).attempts.size() == 2 && std::ranges::count(time->waits(), 400s) == 1));
}

BOOST_AUTO_TEST_CASE(a_deadline_leaves_out_the_time_in_the_jobs_own_queues) {
    const auto time = std::make_shared<testing::manual_clock>();
    options.time = time;
    const auto act = [&](step_context& c) -> asio::awaitable<outcome<json::value>> {
        auto queueing = time->sleep_until(time->now() + 1h);
        co_await c.current.untimed(std::move(queueing));
        co_await time->sleep_until(time->now() + (c.item() == 1 ? 9s : 11s));
        co_return json::value(1);
    };
    const auto job = job_over(2, {step("A", act, retry_policy::once().deadline(10s))});
    const running task(context, run_job(job, store, options));
    const auto pass = [&](duration awaited, std::ptrdiff_t count, duration by) {
        while (std::ranges::count(time->waits(), awaited) < count) {
            context.run_one();
        }
        context.poll();
        time->advance(by);
    };
    pass(1h, 1, 1h);
    pass(9s, 1, 9s);
    pass(1h, 2, 1h);
    pass(11s, 1, 10s);
    context.run();
    BOOST_TEST(statuses() == "1:completed 2:failed");
    BOOST_TEST(holds(letters().at(0).error, "No result within the deadline of 10s"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
