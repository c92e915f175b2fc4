// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/for_each.hpp>

#include "support/coroutines.hpp"

#include <boost/asio/use_future.hpp>

#include <sstream>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(results_come_in_input_order_with_few_at_once_and_a_failure_stops_no_other) {
    const std::vector seconds{5, 1, 0, 3, 1};
    int inside = 0;
    int most = 0;
    const auto step = [&](const int& length,
                          const attempt& current) -> asio::awaitable<outcome<int>> {
        most = std::max(most, ++inside);
        co_await time->sleep_until(time->now() + (length * 1s));
        --inside;
        co_return length == 0 ? outcome<int>(invalid()) : length* current.number;
    };
    const auto results = run(for_each(seconds, step, 2, policy, trace));
    std::string told;
    for (const auto& result : results) {
        told += result.success() ? std::to_string(result.value()) : "-";
    }
    BOOST_TEST((told == "51-31" && most == 2 && time->elapsed() == 5s));
    BOOST_TEST(results[2].attempts().size() == 3U);
    BOOST_TEST(sink.events("retry_attempt").at(0).item_id == "3");
    BOOST_TEST(run(for_each(seconds, step, 9, policy.fallback(7)))[2].value() == 7);
    BOOST_TEST(run(for_each(std::vector<int>(), step, 1)).empty());
    BOOST_CHECK_THROW(run(for_each(seconds, step, 0)), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(a_range_is_read_only_as_places_come_free) {
    std::istringstream words("a bb ccc dddd");
    const auto step =
        [&](const std::string& word) -> asio::awaitable<std::unique_ptr<std::string>> {
        co_await time->sleep_until(time->now() + 1s);
        co_return std::make_unique<std::string>(word);
    };
    const running all(context, for_each(std::views::istream<std::string>(words), step, 2));
    settle();
    BOOST_TEST(words.tellg() == 4);
    time->run(context);
    const auto results = all.get();
    BOOST_TEST(*results.at(0).value() + *results.at(3).value() == "adddd");
}

BOOST_AUTO_TEST_CASE(cancelling_or_a_chosen_raise_ends_the_calls_in_flight_and_begins_no_other) {
    int begun = 0;
    const auto step = [&](int number) -> asio::awaitable<void> {
        ++begun;
        co_await time->sleep_until(time->now() + (number == 1 ? 1s : 3600s));
        throw std::runtime_error("no");
    };
    const running all(context, for_each(std::views::iota(0), step, 3));
    settle();
    all.cancel();
    settle();
    BOOST_TEST((all.aborted() && begun == 3));
    const auto raising = policy.max_attempts(1).on_exhaustion(exhaustion::raise);
    BOOST_CHECK_THROW(run(for_each(std::views::iota(0), step, 3, raising)), refine_exhausted_error);
    BOOST_TEST((begun == 6 && time->elapsed() == 1s));
}

BOOST_AUTO_TEST_CASE(an_item_that_yields_its_error_keeps_it_and_many_threads_lose_no_item) {
    const auto step = [&](int number) -> asio::awaitable<boost::system::error_code> {
        co_await asio::post(context, asio::use_awaitable);
        co_return number == 7 ? asio::error::connection_reset : boost::system::error_code();
    };
    const running all(context, for_each(std::views::iota(0, 2000), step, 50, policy));
    run_on_threads(context);
    const auto results = all.get();
    BOOST_TEST(std::ranges::count_if(results, [](const auto& one) { return one.success(); }) ==
               1999);
    BOOST_TEST((results.at(7).value() == asio::error::connection_reset));
}

BOOST_AUTO_TEST_CASE(a_coroutine_with_a_concrete_executor_awaits_for_each_and_a_deferred_step) {
    using executor = asio::io_context::executor_type;
    const auto twice = [](int number) -> asio::awaitable<int, executor> { co_return 2 * number; };
    const auto pause = [&] { return asio::post(context, asio::deferred); };
    const auto caller = [&]() -> asio::awaitable<int, executor> {
        const asio::use_awaitable_t<executor> token;
        co_await async_execute_with_retry(context.get_executor(), pause, policy, token);
        const auto results = co_await for_each(std::views::iota(1, 4), twice, 2);
        co_return results.at(2).value();
    };
    auto sum = asio::co_spawn(context, caller(), asio::use_future);
    context.run();
    BOOST_TEST(sum.get() == 6);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
