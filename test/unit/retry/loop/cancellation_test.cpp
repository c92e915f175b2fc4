// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/execute_with_retry.hpp>

#include "support/coroutines.hpp"

#include <boost/asio/as_tuple.hpp>
#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/bind_executor.hpp>
#include <boost/asio/deferred.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/use_future.hpp>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(cancelling_at_every_suspension_point_aborts_without_moving_the_time) {
    for (const bool timed : {false, true}) {
        int aborted = 0;
        for (int handlers = 0;; ++handlers) {
            loop_fixture fresh;
            int runs = 0;
            const auto step = [&]() -> asio::awaitable<outcome<int>> {
                ++runs;
                co_await fresh.time->sleep_until(fresh.time->now() + 1s);
                co_return outage();
            };
            const auto waiting = fresh.policy.backoff(backoff::fixed(5s));
            const running task(
                fresh.context,
                execute_with_retry(step, (timed ? waiting.timeout(2s) : waiting).fallback(step),
                                   fresh.trace));
            for (int ran = 0; ran < handlers && !task.done(); ++ran) {
                if (fresh.context.poll_one() == 0) {
                    fresh.time->advance(fresh.time->next_deadline().value_or(0s));
                }
            }
            if (task.done()) {
                break;
            }
            const int before = runs;
            task.cancel();
            fresh.settle();
            BOOST_REQUIRE(task.done());
            aborted += task.aborted() ? 1 : 0;
            BOOST_TEST((task.aborted() || runs == 4));
            BOOST_TEST(runs <= before + 1);
            BOOST_TEST(fresh.sink.events("step_end").size() ==
                       fresh.sink.events("step_start").size());
            for (const auto& event : fresh.sink.events("retry_attempt")) {
                BOOST_TEST(event.data.at("kind") == "network");
            }
        }
        BOOST_TEST(aborted >= 7);
    }
}

BOOST_AUTO_TEST_CASE(a_timer_that_fires_as_it_is_cancelled_starts_no_attempt) {
    const scripted_step step{invalid(), 1};
    const running task(
        context,
        execute_with_retry(step, policy.backoff(backoff::fixed(1s)).on_exhaustion(exhaustion::skip),
                           trace));
    settle();
    task.cancel();
    time->advance(1s);
    settle();
    BOOST_TEST(task.aborted());
    BOOST_TEST(step.seen->size() == 1U);
    BOOST_TEST(data_of("step_end") == R"({"success":false,"total_attempts":1,"cancelled":true})");
}

BOOST_AUTO_TEST_CASE(a_slow_attempt_is_a_timeout_and_a_quick_failure_does_not_wait_for_it) {
    const auto step = [&](attempt current) -> asio::awaitable<int> {
        if (current.number == 2) {
            throw std::runtime_error("early");
        }
        co_await time->sleep_until(time->now() + (current.number == 1 ? 1h : 1s));
        co_return 1;
    };
    BOOST_TEST(run(execute_with_retry(step, policy.timeout(10s), trace)).success());
    BOOST_TEST(holds(data_of("retry_attempt"), R"("kind":"timeout")"));
    BOOST_TEST(holds(data_of("retry_attempt", 1), "early"));
    BOOST_TEST(to_seconds(time->elapsed()) == 11);
}

BOOST_AUTO_TEST_CASE(an_untimed_wait_does_not_count_against_the_timeout) {
    const auto step = [&](attempt current) -> asio::awaitable<int> {
        co_await time->sleep_until(time->now() + 4s);
        co_await current.untimed(time->sleep_until(time->now() + 1min));
        co_await time->sleep_until(time->now() + 1h);
        co_return 1;
    };
    run(execute_with_retry(step,
                           policy.max_attempts(1).timeout(10s).on_exhaustion(exhaustion::skip)));
    BOOST_TEST(to_seconds(time->elapsed()) == 70);
}

BOOST_AUTO_TEST_CASE(a_timeout_changes_nothing_in_what_each_type_of_cancellation_does) {
    using type = asio::cancellation_type;
    const auto ending = [&](const retry_policy& given, type admitted, type heeded,
                            const std::vector<type>& sent) {
        std::string story;
        asio::steady_timer never(context, time_point::max());
        const auto wait = [&](auto handler) {
            asio::get_associated_cancellation_slot(handler).assign([&](type got) {
                story += std::to_string(static_cast<unsigned>(got));
                if ((got & heeded) != type::none) {
                    never.cancel();
                }
            });
            never.async_wait(
                asio::bind_cancellation_slot(asio::cancellation_slot(), std::move(handler)));
        };
        const auto step = [&] {
            return asio::async_initiate<const asio::use_awaitable_t<>,
                                        void(boost::system::error_code)>(wait, asio::use_awaitable);
        };
        const auto caller = [&]() -> asio::awaitable<void> {
            const auto filter = [&](type got) { return got & admitted; };
            co_await asio::this_coro::reset_cancellation_state(filter);
            co_await execute_with_retry(step, given);
        };
        asio::cancellation_signal signal;
        asio::co_spawn(context, caller,
                       asio::bind_cancellation_slot(signal.slot(), [&](const auto& thrown) {
                           story += is_cancellation(thrown) ? " aborted" : " ended";
                       }));
        for (const type one : sent) {
            settle();
            story += "/";
            if (!text::contains(story, " ")) {
                signal.emit(one);
            }
        }
        settle();
        return story;
    };
    const std::vector rising{type::total, type::partial, type::terminal};
    for (const auto& given : {policy, policy.timeout(1h)}) {
        BOOST_TEST(ending(given, type::all, type::all, rising) == "/4 aborted//");
        BOOST_TEST(ending(given, type::partial | type::terminal, type::all, rising) ==
                   "//2 aborted/");
        BOOST_TEST(ending(given, type::terminal, type::all, rising) == "///1 aborted");
        BOOST_TEST(ending(given, type::all, type::terminal, rising) == "/4/2/1 aborted");
    }
}

BOOST_AUTO_TEST_CASE(the_token_form_takes_callbacks_futures_and_deferred) {
    const scripted_step step{invalid(), 2};
    const auto strand = asio::make_strand(context);
    int sum = 0;
    const auto add = [&](const std::exception_ptr&, const retry_result<int>& result) {
        BOOST_TEST(strand.running_in_this_thread());
        sum += result.value();
    };
    async_execute_with_retry(strand, step, policy, add);
    auto later =
        async_execute_with_retry(context.get_executor(), step, policy, trace, asio::deferred);
    auto future = async_execute_with_retry(context.get_executor(), step, policy, asio::use_future);
    time->run(context);
    BOOST_TEST((sum == 2 && future.get().value() == 2 && sink.events().empty()));
    std::move(later)(asio::bind_executor(strand, add));
    time->run(context);
    BOOST_TEST(sum == 4);
}

BOOST_AUTO_TEST_CASE(the_token_form_can_be_cancelled_before_it_starts) {
    const scripted_step step{1};
    asio::cancellation_signal signal;
    bool aborted = false;
    async_execute_with_retry(
        context.get_executor(), step, policy,
        asio::bind_cancellation_slot(
            signal.slot(), [&](const std::exception_ptr& thrown, const retry_result<int>&) {
                aborted = is_cancellation(thrown);
            }));
    signal.emit(asio::cancellation_type::terminal);
    time->run(context);
    BOOST_TEST((aborted && step.seen->empty()));
}

BOOST_AUTO_TEST_CASE(a_second_cancellation_ends_a_steps_clean_up_with_a_timeout_or_without) {
    const auto step = [&]() -> asio::awaitable<void> {
        co_await asio::this_coro::throw_if_cancelled(false);
        asio::steady_timer never(co_await asio::this_coro::executor, time_point::max());
        co_await never.async_wait(asio::as_tuple(asio::use_awaitable));
        co_await never.async_wait(asio::use_awaitable);
    };
    for (const auto& given : {policy, policy.timeout(1h)}) {
        const running call(context, execute_with_retry(step, given));
        for (const bool ends : {false, true}) {
            settle();
            call.cancel();
            settle();
            BOOST_TEST(call.aborted() == ends);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
