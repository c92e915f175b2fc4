// SPDX-License-Identifier: BSL-1.0

// On the steady clock, loops share their context's timer, which the manual clock never shows.

#include <reprise/retry/execute_with_retry.hpp>

#include "support/coroutines.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/asio/use_future.hpp>

#include <latch>
#include <random>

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

BOOST_AUTO_TEST_CASE(a_handler_that_throws_out_of_the_context_strands_no_other_waiter) {
    int thrown = 0;
    for (int i = 0; i < 3; ++i) {
        const scripted_step step{outage(), 1};
        asio::co_spawn(context,
                       execute_with_retry(step, retry_policy().backoff(backoff::fixed(1ns))),
                       [](const auto&, const auto&) { throw std::range_error("from a handler"); });
    }
    while (!context.stopped()) {
        try {
            context.run();
        } catch (const std::range_error&) {
            ++thrown;
        }
    }
    BOOST_TEST(thrown == 3);
}

/// One of each kind that shares the timer, and one that does not.
std::vector<asio::any_io_executor> executors_of(asio::io_context& context) {
    const asio::any_io_executor plain = context.get_executor();
    return {plain, asio::make_strand(context), asio::make_strand(plain),
            asio::require(context.get_executor(), asio::execution::relationship_t::continuation)};
}

BOOST_AUTO_TEST_CASE(loops_that_wait_on_the_steady_clock_go_with_their_context) {
    const auto token = std::make_shared<int>();
    const auto failing = [token]() -> asio::awaitable<outcome<int>> { co_return outage(); };
    // Each cut leaves others waiting, woken and not yet resumed, or not yet begun.
    for (int handlers = 1; handlers < 60; ++handlers) {
        {
            asio::io_context doomed;
            for (const duration delay : {duration(30s), duration(1ns)}) {
                const auto endless = retry_policy().max_attempts(99).backoff(backoff::fixed(delay));
                for (const auto& executor : executors_of(doomed)) {
                    asio::co_spawn(executor, execute_with_retry(failing, endless), asio::detached);
                }
            }
            for (int i = 0; i < handlers; ++i) {
                doomed.run_one();
            }
            BOOST_TEST(token.use_count() == 10);
        }
        BOOST_TEST(token.use_count() == 2);
    }
}

BOOST_AUTO_TEST_CASE(a_wait_that_is_cancelled_as_it_ends_is_resumed_once) {
    for (const auto& executor : executors_of(context)) {
        int cut_in_first_wait = 0;
        // The cancellation comes before the timer fires, before the waiter runs, and after that.
        for (int handlers = 0; handlers < 6; ++handlers) {
            const scripted_step step{outage()};
            const auto twice = retry_policy().backoff(backoff::schedule({1ns, 1h}));
            asio::cancellation_signal signal;
            int aborted = 0;
            const auto count = [&](const std::exception_ptr& thrown, const auto&) {
                aborted += is_cancellation(thrown) ? 1 : 0;
            };
            asio::co_spawn(executor, execute_with_retry(step, twice),
                           asio::bind_cancellation_slot(signal.slot(), count));
            context.restart();
            while (step.seen->empty()) {
                context.run_one();
            }
            for (int i = 0; i < handlers && step.seen->size() < 2; ++i) {
                context.run_one();
            }
            signal.emit(asio::cancellation_type::terminal);
            context.run();
            BOOST_TEST(aborted == 1);
            cut_in_first_wait += step.seen->size() == 1 ? 1 : 0;
        }
        BOOST_TEST((cut_in_first_wait > 0 && cut_in_first_wait < 6));
    }
}

BOOST_AUTO_TEST_CASE(a_crowd_on_many_threads_ends_once_each_however_it_is_cancelled) {
    std::mt19937 random(7); // NOLINT(*-msc*-cpp): a failure must be repeatable.
    std::vector<running<retry_result<int>>> crowd;
    for (int i = 0; i < 600; ++i) {
        const scripted_step step{outage(), outage(), outage(), i};
        const auto delay = std::chrono::microseconds(random() % 500);
        crowd.emplace_back(context, execute_with_retry(step, retry_policy().max_attempts(4).backoff(
                                                                 backoff::fixed(delay))));
        if (i % 2 == 1) {
            asio::co_spawn(context,
                           steady_clock()->sleep_until(std::chrono::steady_clock::now() + delay),
                           [task = crowd.back()](const std::exception_ptr&) { task.cancel(); });
        }
    }
    run_on_threads(context);
    for (int i = 0; const auto& task : crowd) {
        BOOST_TEST(((i % 2 == 1 && task.aborted()) || task.get().value() == i));
        ++i;
    }
}

BOOST_AUTO_TEST_CASE(waiters_that_are_due_together_run_side_by_side_on_many_threads) {
    std::latch both(2);
    int met = 0;
    const auto strand = asio::make_strand(context);
    for (int i = 0; i < 2; ++i) {
        asio::co_spawn(context, steady_clock()->sleep_until(time_point()),
                       [&](const std::exception_ptr&) {
                           both.arrive_and_wait();
                           asio::post(strand, [&] { ++met; });
                       });
    }
    run_on_threads(context);
    BOOST_TEST(met == 2);
}

BOOST_AUTO_TEST_CASE(a_loop_waits_on_a_thread_pool_too) {
    asio::thread_pool pool(2);
    const scripted_step step{outage(), 1};
    auto looping = execute_with_retry(step, retry_policy().backoff(backoff::fixed(1us)));
    auto ended = asio::co_spawn(pool, std::move(looping), asio::use_future);
    BOOST_TEST(ended.get().value() == 1);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
