// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/circuit_breaker.hpp>

#include "support/coroutines.hpp"

#include <thread>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_breaker_opens_probes_and_closes) {
    const circuit_breaker breaker({2, 30s, 1, 2}, time);
    const auto guarded = policy.max_attempts(5).breaker(breaker).on_exhaustion(exhaustion::skip);
    const scripted_step step{outage(), outage(), outage(), 1};
    BOOST_TEST(run(execute_with_retry(step, guarded, trace)).stop_reason() ==
               stop_reason::circuit_open);
    BOOST_TEST(run(execute_with_retry(step, guarded)).attempts().empty());
    BOOST_TEST(step.seen->size() == 2U);
    time->advance(30s);
    BOOST_TEST(run(execute_with_retry(step, guarded, trace)).attempts().size() == 1U);
    time->advance(30s);
    run(execute_with_retry(step, guarded, trace));
    BOOST_TEST((breaker.state() == circuit_state::half_open));
    run(execute_with_retry(step, guarded, trace));
    BOOST_TEST((breaker.state() == circuit_state::closed));
    BOOST_TEST((sink.events("circuit_open").size() == 2 &&
                sink.events("circuit_half_open").size() == 2 &&
                sink.events("circuit_closed").size() == 1));
}

BOOST_AUTO_TEST_CASE(probes_are_limited_and_late_news_is_ignored) {
    const circuit_breaker breaker({1, 1s, 2, 1}, time);
    auto late = breaker.try_acquire();
    breaker.try_acquire().report(false);
    time->advance(1s);
    auto first = breaker.try_acquire();
    const auto second = breaker.try_acquire();
    BOOST_TEST((first && second && !breaker.try_acquire()));
    late.report(true);
    BOOST_TEST((breaker.state() == circuit_state::half_open));
    first = {};
    BOOST_TEST(static_cast<bool>(breaker.try_acquire()));
}

BOOST_AUTO_TEST_CASE(wrong_answers_do_not_open_a_breaker) {
    const scripted_step step{invalid(), invalid(), 1};
    BOOST_TEST(run(execute_with_retry(step, policy.breaker(circuit_breaker({1, 1s, 1, 1}, time))))
                   .success());
}

BOOST_AUTO_TEST_CASE(a_throttle_keeps_an_outage_from_multiplying_the_load) {
    const retry_throttle throttle(10, 0.5);
    const auto shared = policy.throttle(throttle).on_exhaustion(exhaustion::skip);
    const scripted_step down{outage()};
    for (int call = 0; call < 99; ++call) {
        run(execute_with_retry(down, shared));
    }
    BOOST_TEST(run(execute_with_retry(down, shared)).stop_reason() == stop_reason::throttled);
    BOOST_TEST(down.seen->size() == 103U);
    const scripted_step up{1};
    run(execute_with_retry(up, shared));
    BOOST_TEST(throttle.tokens() == 0.5);
}

BOOST_AUTO_TEST_CASE(guards_timeouts_and_sinks_are_shared_by_many_threads) {
    const auto shared = retry_policy()
                            .breaker(circuit_breaker({3, 0s, 2, 2}))
                            .throttle(retry_throttle(1000, 1))
                            .timeout(1h)
                            .on_exhaustion(exhaustion::skip);
    std::atomic<std::size_t> runs = 0;
    std::atomic<std::size_t> recorded = 0;
    const auto step = [&]() -> asio::awaitable<outcome<int>> {
        if (++runs % 16 < 8) {
            co_return outage();
        }
        co_return 1;
    };
    for (int call = 0; call < 1000; ++call) {
        async_execute_with_retry(context.get_executor(), step, shared, trace,
                                 [&](const std::exception_ptr&, const retry_result<int>& result) {
                                     recorded += result.attempts().size();
                                 });
    }
    run_on_threads(context);
    BOOST_TEST(recorded.load() == runs.load());
    BOOST_TEST(sink.events("step_end").size() == 1000U);
}

BOOST_AUTO_TEST_CASE(a_guard_closes_the_way_to_one_alternative_alone) {
    const circuit_breaker_options quick{2, 30s, 1, 1};
    const auto three = policy.max_attempts(3).alternatives(1);
    const std::vector<std::pair<retry_policy, std::string>> cases{
        {three.breaker(circuit_breaker(quick, time)), "001 1 1 01 0 0 "},
        {three.skip_while_down(circuit_breaker(quick, time)), "0001 0001 1 0001 0 0 "},
        {three.throttle(retry_throttle(4)), "001 01 01 01 0 0 "}};
    for (const auto& [guarded, expected] : cases) {
        std::string taken;
        int call = 0;
        const auto step = [&](attempt current) -> asio::awaitable<outcome<int>> {
            taken += std::to_string(current.alternative);
            co_return current.alternative == 0 && call < 4 ? outcome<int>(outage()) : 1;
        };
        for (; call < 6; ++call, taken += ' ') {
            time->advance(call == 3 || call == 4 ? 30s : 0s);
            BOOST_TEST(run(execute_with_retry(step, guarded)).success());
        }
        BOOST_TEST(taken == expected);
    }
}

BOOST_AUTO_TEST_CASE(a_breaker_by_rate_opens_at_half_of_twenty_calls_in_its_window) {
    const circuit_breaker breaker({.open_for = 5s, .failure_rate = 0.5, .window = 10s}, time);
    const auto is_open_after = [&](int calls, bool healthy) {
        for (int i = 0; i < calls; ++i) {
            breaker.try_acquire().report(healthy);
        }
        return breaker.state() == circuit_state::open;
    };
    BOOST_TEST(!is_open_after(19, false));
    time->advance(10s);
    BOOST_TEST(!is_open_after(100, true));
    time->advance(6s);
    BOOST_TEST(!is_open_after(10, true));
    BOOST_TEST(!is_open_after(9, false));
    time->advance(4s);
    BOOST_TEST(is_open_after(1, false));

    time->advance(5s);
    BOOST_TEST(!is_open_after(3, true));
    BOOST_TEST(!is_open_after(19, false));
    BOOST_TEST(is_open_after(1, true));
    BOOST_CHECK_THROW(circuit_breaker({.failure_rate = 50}), std::invalid_argument);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
