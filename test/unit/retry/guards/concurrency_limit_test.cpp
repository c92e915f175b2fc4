// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/concurrency_limit.hpp>

#include "support/coroutines.hpp"

#include <boost/asio/detached.hpp>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(calls_queue_in_order_outside_their_timeout_and_hold_no_place_in_a_backoff) {
    const concurrency_limit limit(1);
    std::string story;
    const auto step_of = [&](char name) {
        return [&, name](attempt current) -> asio::awaitable<outcome<int>> {
            story += name + seconds_of({time->elapsed()}) + " ";
            co_await time->sleep_until(time->now() + 2s);
            co_return name == 'a' && current.number == 1 ? outcome<int>(outage()) : 1;
        };
    };
    const auto limited = policy.backoff(backoff::fixed(1s)).timeout(3s).concurrency_limit(limit);
    std::vector<running<retry_result<int>>> calls;
    for (const char name : {'a', 'b', 'c'}) {
        calls.emplace_back(context, execute_with_retry(step_of(name), limited));
        settle();
    }
    BOOST_TEST((limit.in_use() == 1 && limit.waiting() == 2));
    time->run(context);
    BOOST_TEST(story == "a0 b2 c4 a6 ");
    BOOST_TEST(calls[2].get().attempts().size() == 1U);
    BOOST_TEST(limit.in_use() == 0);
    BOOST_CHECK_THROW(concurrency_limit(0), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(a_call_that_is_cancelled_in_the_queue_or_as_its_turn_comes_loses_no_place) {
    const concurrency_limit limit(1);
    auto held = limit.try_acquire();
    const scripted_step step{1};
    const auto start = [&] {
        const running call(context, execute_with_retry(step, policy.concurrency_limit(limit)));
        settle();
        return call;
    };
    const auto early = start();
    const auto late = start();
    const auto patient = start();
    early.cancel();
    settle();
    BOOST_TEST((early.aborted() && limit.waiting() == 2));
    late.cancel();
    held = {};
    settle();
    BOOST_TEST((late.aborted() && patient.get().success()));
    BOOST_TEST((step.seen->size() == 1 && limit.in_use() == 0));
}

BOOST_AUTO_TEST_CASE(a_context_that_is_destroyed_gives_its_places_back) {
    const concurrency_limit limit(1);
    {
        asio::io_context doomed;
        const auto step = []() -> asio::awaitable<void> {
            co_await steady_clock()->sleep_until(time_point::max());
        };
        for (int i = 0; i < 3; ++i) {
            asio::co_spawn(doomed, execute_with_retry(step, policy.concurrency_limit(limit)),
                           asio::detached);
        }
        doomed.poll();
        BOOST_TEST(limit.waiting() == 2U);
    }
    BOOST_TEST((limit.in_use() == 0 && limit.waiting() == 0));
}

BOOST_AUTO_TEST_CASE(many_threads_never_pass_a_shared_limit) {
    const concurrency_limit limit(3);
    std::atomic<int> inside = 0;
    std::atomic<int> excess = 0;
    std::atomic<int> succeeded = 0;
    const auto step = [&](attempt current) -> asio::awaitable<outcome<int>> {
        excess += ++inside > 3 ? 1 : 0;
        co_await asio::post(context, asio::use_awaitable);
        --inside;
        co_return current.number == 1 ? outcome<int>(outage()) : 1;
    };
    for (int i = 0; i < 500; ++i) {
        async_execute_with_retry(context.get_executor(), step, policy.concurrency_limit(limit),
                                 [&](const std::exception_ptr&, const retry_result<int>& result) {
                                     succeeded += result.success() ? 1 : 0;
                                 });
    }
    run_on_threads(context);
    BOOST_TEST((excess == 0 && succeeded == 500 && limit.in_use() == 0));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
