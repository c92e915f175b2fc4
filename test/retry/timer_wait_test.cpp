// SPDX-License-Identifier: BSL-1.0

// On the steady clock the loop waits on a timer of its own, which the manual clock never shows.

#include <reprise/retry/execute_with_retry.hpp>

#include "support/coroutines.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(each_wait_on_the_steady_clock_lasts_its_delay) {
    const scripted_step step{outage(), outage(), 1};
    const running task(context,
                       execute_with_retry(step, retry_policy().backoff(backoff::linear(10ms))));
    context.run();
    const time_point end = std::chrono::steady_clock::now();
    const auto result = task.get();
    const auto history = result.attempts();
    BOOST_REQUIRE(history.size() == 3U);
    BOOST_TEST((history[1].failed_at - history[0].failed_at >= 10ms));
    BOOST_TEST((end - history[1].failed_at >= 20ms));
}

BOOST_AUTO_TEST_CASE(a_wait_on_the_steady_clock_is_cancelled_at_once) {
    const scripted_step step{outage(), 1};
    const running task(context,
                       execute_with_retry(step, retry_policy().backoff(backoff::fixed(30s))));
    settle();
    BOOST_REQUIRE(!task.done());
    task.cancel();
    settle();
    BOOST_TEST(task.aborted());
    BOOST_TEST(step.seen->size() == 1U);
}

BOOST_AUTO_TEST_CASE(a_loop_that_waits_on_the_steady_clock_goes_with_its_context) {
    const scripted_step step{outage(), 1};
    {
        asio::io_context doomed;
        asio::co_spawn(doomed,
                       execute_with_retry(step, retry_policy().backoff(backoff::fixed(30s))),
                       asio::detached);
        doomed.poll();
        BOOST_TEST(step.seen.use_count() == 2);
    }
    BOOST_TEST(step.seen.use_count() == 1);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
