// SPDX-License-Identifier: BSL-1.0

#include "retry/guards/circuit.hpp"
#include "support/coroutines.hpp"

#include <random>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_policy_lasts_just_as_long_as_its_last_copy_or_run_on_any_thread) {
    const auto held = std::make_shared<int>();
    const auto step = [](const attempt& current) -> asio::awaitable<outcome<int>> {
        co_return current.number < 3 ? outcome<int>(outage()) : 1;
    };
    for (const bool copy_goes_first : {true, false}) {
        auto shared = std::make_unique<retry_policy>(
            retry_policy().breaker(circuit_breaker({.failure_threshold = 999})).random([held] {
                return 0.0;
            }));
        std::array<asio::awaitable<retry_result<int>>, 20> loops;
        std::vector<std::thread> makers;
        makers.reserve(loops.size());
        for (auto& loop : loops) {
            makers.emplace_back([&] {
                std::destroy_at(&loop);
                std::construct_at(&loop, execute_with_retry(step, *shared));
            });
        }
        std::ranges::for_each(makers, &std::thread::join);
        std::vector<running<retry_result<int>>> tasks;
        tasks.reserve(loops.size());
        for (auto& loop : loops) {
            tasks.emplace_back(context, std::move(loop));
        }
        if (copy_goes_first) {
            asio::post(context, [&] { shared.reset(); });
        }
        BOOST_TEST(held.use_count() == 2);
        context.restart();
        run_on_threads(context);
        BOOST_TEST(held.use_count() == (copy_goes_first ? 1 : 2));
        shared.reset();
        BOOST_TEST(held.use_count() == 1);
        for (const auto& task : tasks) {
            BOOST_TEST(task.get().attempts().size() == 3U);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_breaker_that_skips_its_lock_decides_as_its_plain_rules_do) {
    int changes = 0;
    for (unsigned seed = 0; seed < 40; ++seed) {
        BOOST_TEST_INFO_SCOPE("seed " << seed);
        std::mt19937 random(seed);
        const circuit_breaker_options options{.failure_threshold = 3,
                                              .open_for = 1s,
                                              .failure_rate = seed % 2 == 0 ? 0 : 0.3,
                                              .minimum_calls = 6,
                                              .window = 2s};
        const circuit_breaker breaker(options, time);
        detail::circuit plain;
        for (int call = 0; call < 400; ++call) {
            time->advance(std::chrono::milliseconds(random() % (call % 50 == 0 ? 3000 : 60)));
            plain.cool(time->now());
            auto permit = breaker.try_acquire();
            BOOST_REQUIRE(static_cast<bool>(permit) == (plain.room(0, options) > 0));
            if (permit) {
                const bool healthy = random() % 4 != 0;
                permit.report(healthy);
                changes += plain.report(plain.generation, healthy, options, time->now()) ? 1 : 0;
            }
            BOOST_REQUIRE((breaker.state() == plain.state));
        }
    }
    BOOST_TEST(changes > 100);
}

BOOST_AUTO_TEST_CASE(a_breaker_counts_the_healthy_calls_of_every_thread) {
    const circuit_breaker breaker({.failure_rate = 0.5, .minimum_calls = 1}, time);
    for (int call = 0; call < 1000; ++call) {
        asio::post(context, [&] { breaker.try_acquire().report(true); });
    }
    run_on_threads(context);
    int failures = 0;
    for (; breaker.state() == circuit_state::closed; ++failures) {
        breaker.try_acquire().report(false);
    }
    BOOST_TEST(failures == 1000);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
