// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/hedge.hpp>

#include "support/timed_step.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_hedge_takes_the_next_alternative_and_the_loser_is_cancelled_and_counted) {
    const timed_step step(*time, {{1h, 1}, {1s, 2}});
    const auto result =
        run(execute_with_retry(step, policy.hedge(hedge::fixed(2s)).alternatives(1), trace));
    BOOST_TEST((result.value() == 2 && time->elapsed() == 3s && step.seen->running == 0));
    BOOST_TEST(step.seen->story == "1a0@0 2a1@2");
    BOOST_TEST((result.attempts()[0].superseded() && result.attempts()[1].success()));
    BOOST_TEST(usage_of_failures(result.attempts()).input_tokens == 10);
    BOOST_TEST(event_types() == "step_start refine_start retry_start attempt_superseded step_end");
    BOOST_TEST(data_of("retry_start") == R"({"attempt":2,"max_attempts":4,"hedge":true})");
    BOOST_TEST(data_of("step_end") == R"({"success":true,"total_attempts":2,"winner":2})");
}

BOOST_AUTO_TEST_CASE(the_first_valid_result_wins_and_not_the_first_result) {
    const timed_step step(*time, {{5s, 1}, {1s, -1}});
    const auto hedged = policy.hedge(hedge::fixed(2s));
    const auto result =
        run(execute_with_retry(step, hedged.retry_if_result([](int n) { return n < 0; })));
    BOOST_TEST((result.value() == 1 && result.attempts()[0].success()));
    BOOST_TEST(result.attempts()[1].error.value().kind == failure_kind::validation);
}

BOOST_AUTO_TEST_CASE(a_loser_that_yields_all_the_same_is_awaited_and_replaces_nothing) {
    const auto step = [&](attempt current) -> asio::awaitable<std::unique_ptr<int>> {
        co_await asio::this_coro::reset_cancellation_state(asio::disable_cancellation());
        co_await time->sleep_until(time->now() + (current.is_hedge() ? 1s : 9s));
        co_return std::make_unique<int>(current.number);
    };
    const auto result = run(execute_with_retry(step, policy.hedge(hedge::fixed(2s))));
    BOOST_TEST(
        (*result.value() == 2 && time->elapsed() == 9s && result.attempts()[0].superseded()));
}

BOOST_AUTO_TEST_CASE(hedges_use_up_the_attempts_and_a_lost_round_waits_once) {
    const timed_step step(*time, {{10s, invalid("no")}, {10s, outage()}});
    const auto hedged =
        policy.max_attempts(4).backoff(backoff::fixed(5s)).hedge(hedge::fixed(1s).at_most(2));
    const auto result = run(execute_with_retry(step, hedged.on_exhaustion(exhaustion::skip)));
    BOOST_TEST(step.seen->story == "1a0@0 2a0@1 3a0@2 4a0@17");
    BOOST_TEST((result.stop_reason() == stop_reason::attempts && result.attempts().size() == 4));
}

BOOST_AUTO_TEST_CASE(a_hint_to_any_attempt_of_a_round_is_heeded) {
    const timed_step step(*time, {{10s, outage()}, {0s, outage().with_hint(20s)}, {0s, 1}});
    run(execute_with_retry(step, policy.hedge(hedge::fixed(1s).at_most(2))));
    BOOST_TEST(step.seen->story == "1a0@0 2a0@1 3a0@30");
}

BOOST_AUTO_TEST_CASE(an_outage_cannot_double_the_load) {
    const timed_step step(*time, {{1h, 1}});
    const auto hedged = policy.hedge(hedge::fixed(1s)).throttle(retry_throttle());
    for (int i = 0; i < 100; ++i) {
        async_execute_with_retry(context.get_executor(), step, hedged, [](auto&&...) {});
    }
    time->run(context);
    BOOST_TEST(step.seen->started == 104);
}

BOOST_AUTO_TEST_CASE(a_hedge_needs_a_free_place_and_a_loser_does_not_open_the_breaker) {
    const timed_step alone(*time, {{5s, 1}});
    const auto hedged = policy.hedge(hedge::fixed(1s));
    run(execute_with_retry(alone, hedged.concurrency_limit(concurrency_limit(1))));
    BOOST_TEST(alone.seen->started == 1);
    const circuit_breaker breaker({1, 1h, 1, 1}, time);
    const timed_step slow(*time, {{5s, 1}, {1s, 2}});
    BOOST_TEST(run(execute_with_retry(slow, hedged.breaker(breaker))).value() == 2);
    BOOST_TEST((breaker.state() == circuit_state::closed));
    const timed_step failing(*time, {{5s, 1}, {1s, outage()}});
    BOOST_TEST(run(execute_with_retry(failing, hedged.breaker(breaker))).value() == 1);
}

BOOST_AUTO_TEST_CASE(time_in_a_queue_is_no_slowness) {
    const auto step = [&](attempt current) -> asio::awaitable<int> {
        co_await current.untimed(time->sleep_until(time->now() + 1h));
        co_return 1;
    };
    BOOST_TEST(run(execute_with_retry(step, policy.hedge(hedge::fixed(1s)))).attempts().size() ==
               1U);
}

BOOST_AUTO_TEST_CASE(a_percentile_is_learnt_from_the_calls) {
    const auto when = hedge::percentile();
    for (int i = 1; i <= 20; ++i) {
        BOOST_TEST(!when.delay());
        const timed_step step(*time, {{i * 1s, 1}});
        run(execute_with_retry(step, policy.hedge(when)));
    }
    BOOST_TEST((when.delay() == 19s + 1ns));
    const timed_step slow(*time, {{1h, 1}, {1s, 2}});
    BOOST_TEST(run(execute_with_retry(slow, policy.hedge(when))).value() == 2);
    BOOST_CHECK_THROW(hedge::percentile(100), std::invalid_argument);
    BOOST_CHECK_THROW(hedge::fixed(-1s), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(a_fallback_that_failed_as_a_hedge_takes_no_run_from_the_others) {
    const auto hedged = policy.hedge(hedge::fixed(1s));
    for (const failure& of_hedge : {outage(failure_kind::auth), outage()}) {
        const timed_step step(*time, {{5s, outage()}, {0s, of_hedge}, {0s, 1}});
        const auto third = run(execute_with_retry(step, hedged.max_attempts(1).alternatives(2)));
        BOOST_TEST(third.attempts().back().alternative == 2);
        const auto again = run(execute_with_retry(step, hedged.max_attempts(2).alternatives(1)));
        BOOST_TEST((again.attempts().back().alternative == 0 && again.attempts()[1].beside));
    }
}

BOOST_AUTO_TEST_CASE(a_fallbacks_hint_holds_for_later_hedges_and_for_its_own_turn) {
    const timed_step step(*time, {{5s, outage()},
                                  {0s, outage().with_hint(60s)},
                                  {5s, outage(failure_kind::auth)},
                                  {0s, outage(failure_kind::auth)},
                                  {0s, 1}});
    run(execute_with_retry(step, policy.max_attempts(5).alternatives(1).hedge(hedge::fixed(1s))));
    BOOST_TEST(step.seen->story == "1a0@0 2a1@1 3a0@5 4a0@6 5a1@61");
}

BOOST_AUTO_TEST_CASE(the_same_flaw_in_an_attempt_and_its_hedge_is_no_lack_of_progress) {
    const timed_step step(*time, {{5s, invalid("no", "x")}});
    const auto wary = policy.max_attempts(9).stop_on_no_progress().hedge(hedge::fixed(1s));
    const auto result = run(execute_with_retry(step, wary.on_exhaustion(exhaustion::skip)));
    BOOST_TEST((result.stop_reason() == stop_reason::no_progress && result.attempts().size() == 4));
    retry_state resumed(wary);
    resumed.restore(result.attempts()[0]);
    BOOST_TEST(resumed.restore(result.attempts()[1]).retry());
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
