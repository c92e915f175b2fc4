// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/execute_with_retry.hpp>

#include "support/timed_step.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_deadline_cancels_the_attempt_in_flight) {
    const timed_step step(*time, {{2s, outage()}, {1h, 1}});
    const auto limited = policy.backoff(backoff::fixed(1s)).deadline(10s).alternatives(1);
    const auto result =
        run(execute_with_retry(step, limited.on_exhaustion(exhaustion::skip), trace));
    BOOST_TEST(result.stop_reason() == stop_reason::deadline);
    BOOST_TEST(step.seen->story == "1a0@0 2a0@3");
    BOOST_TEST((time->elapsed() == 10s && step.seen->running == 0));
    const failure& cut = result.exhaustion_error()->error();
    BOOST_TEST(cut.kind == failure_kind::timeout);
    BOOST_TEST(cut.message == "No result within the deadline of 10s.");
    BOOST_TEST(cut.usage().input_tokens == 10);
    BOOST_TEST(holds(data_of("step_end"), R"("stop_reason":"deadline")"));
    BOOST_CHECK_THROW(static_cast<void>(policy.deadline(0s)), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(no_wait_is_begun_that_would_reach_the_deadline) {
    const timed_step step(*time, {{1s, outage()}});
    const auto limited = policy.max_attempts(9).backoff(backoff::fixed(4s)).deadline(10s);
    const auto result = run(execute_with_retry(step, limited.fallback(7)));
    BOOST_TEST((result.stop_reason() == stop_reason::deadline && result.value() == 7));
    BOOST_TEST(step.seen->story == "1a0@0 2a0@5");
    BOOST_TEST((time->elapsed() == 6s));
    BOOST_TEST(seconds_of(limited.delays()) == "4 4");
}

BOOST_AUTO_TEST_CASE(a_deadline_counts_the_queue_for_a_place_and_an_untimed_wait) {
    const concurrency_limit limit(1);
    const auto limited = policy.deadline(5s).timeout(1s).on_exhaustion(exhaustion::skip);
    const auto step = [&](attempt current) -> asio::awaitable<void> {
        BOOST_TEST((current.longest_wait() == 5s));
        co_await current.untimed(time->sleep_until(time->now() + 1h));
    };
    const auto held = limit.try_acquire();
    const auto queued = run(execute_with_retry(step, limited.concurrency_limit(limit)));
    BOOST_TEST((queued.stop_reason() == stop_reason::deadline && queued.attempts().empty()));
    BOOST_TEST(queued.exhaustion_error()->error().kind == failure_kind::timeout);
    BOOST_TEST((time->elapsed() == 5s && limit.waiting() == 0));
    BOOST_TEST(run(execute_with_retry(step, limited)).attempts().size() == 1U);
    BOOST_TEST((time->elapsed() == 10s));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
