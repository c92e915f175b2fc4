// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/async_execute_with_retry.hpp>

#include "support/timed_step.hpp"

#include <random>

namespace reprise::test {
namespace {

class race_dice {
public:
    explicit race_dice(unsigned seed) : random_(seed) {}

    int below(unsigned bound) { return static_cast<int>(random_() % bound); }
    duration span() { return below(6) * 1s; }

    std::vector<timed_step::turn> script() {
        const std::array<outcome<int>, 6> endings{
            1, outage(), outage(), invalid(), outage(failure_kind::auth), outage().with_hint(3s)};
        std::vector<timed_step::turn> turns;
        while (turns.size() < 8) {
            turns.push_back({span(), endings.at(static_cast<std::size_t>(below(6)))});
        }
        return turns;
    }

    retry_policy vary(retry_policy policy) {
        policy = policy.max_attempts(1 + below(6)).alternatives(below(3));
        policy = policy.backoff(backoff::fixed(span())).on_exhaustion(exhaustion::skip);
        policy = below(4) > 0 ? policy.hedge(hedge::fixed(span()).at_most(1 + below(3))) : policy;
        policy = below(3) == 0 ? policy.timeout(span() + 1s) : policy;
        policy = below(3) == 0 ? policy.throttle(retry_throttle(4, 0.1)) : policy;
        return below(3) == 0 ? policy.reprompt(policy.max_attempts(2)) : policy;
    }

private:
    std::mt19937 random_;
};

} // namespace

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(whatever_the_race_no_attempt_is_left_running_uncounted_or_over_the_limit) {
    int hedged = 0;
    int late = 0;
    for (unsigned seed = 0; seed < 1500; ++seed) {
        BOOST_TEST_INFO_SCOPE("seed " << seed);
        race_dice dice(seed);
        const timed_step step(*time, dice.script());
        const duration limit = 1s + (3 * dice.span());
        const concurrency_limit places(1 + dice.below(4));
        const auto varied = dice.vary(policy).deadline(limit).concurrency_limit(places);
        const time_point began = time->now();
        const auto call = [&]() -> asio::awaitable<retry_result<int>> {
            auto ended = co_await execute_with_retry(step, varied);
            BOOST_TEST((step.seen->running == 0 && time->now() - began <= limit));
            co_return ended;
        };
        const auto result = run(call());
        const auto history = result.attempts();
        BOOST_TEST(std::ssize(history) <= varied.max_runs());
        BOOST_TEST((step.seen->most_at_once <= places.places() && places.in_use() == 0));
        BOOST_TEST(std::ranges::count_if(history, &attempt_record::success) ==
                   (result.success() ? 1 : 0));
        std::ptrdiff_t told = 0;
        for (int number = 0; const attempt_record& record : history) {
            BOOST_TEST(record.number == ++number);
            const auto entry = text::concat(" ", std::to_string(number), "a",
                                            std::to_string(record.alternative), "@");
            told += text::contains(" " + step.seen->story, entry) ? 1 : 0;
        }
        BOOST_TEST(told == step.seen->started);
        hedged += step.seen->most_at_once > 1 ? 1 : 0;
        late += result.stop_reason() == stop_reason::deadline ? 1 : 0;
    }
    BOOST_TEST((hedged > 200 && late > 200));
}

BOOST_AUTO_TEST_CASE(a_race_that_is_cancelled_at_any_moment_leaves_no_attempt_running) {
    for (unsigned seed = 0; seed < 500; ++seed) {
        BOOST_TEST_INFO_SCOPE("seed " << seed);
        race_dice dice(seed);
        const timed_step step(*time, dice.script());
        const running call(context, execute_with_retry(step, dice.vary(policy).deadline(20s)));
        settle();
        time->advance(dice.span());
        context.restart();
        for (int handlers = dice.below(12); handlers > 0; --handlers) {
            context.poll_one();
        }
        call.cancel();
        settle();
        BOOST_TEST((call.done() && step.seen->running == 0));
    }
}

BOOST_AUTO_TEST_CASE(many_threads_share_a_hedge_and_its_guards) {
    const auto when = hedge::percentile(50);
    const concurrency_limit places(40);
    circuit_breaker_options by_rate;
    by_rate.failure_rate = 0.9;
    const auto hedged = retry_policy()
                            .hedge(when)
                            .deadline(1h)
                            .concurrency_limit(places)
                            .throttle(retry_throttle(1000, 1))
                            .breaker(circuit_breaker(by_rate));
    std::atomic<int> started = 0;
    std::atomic<int> recorded = 0;
    const auto step = [&]() -> asio::awaitable<void> {
        for (int turns = ++started % 7; turns > 0; --turns) {
            co_await asio::post(context, asio::use_awaitable);
        }
    };
    std::atomic<int> succeeded = 0;
    for (int i = 0; i < 500; ++i) {
        async_execute_with_retry(context.get_executor(), step, hedged,
                                 [&](const std::exception_ptr&, const retry_result<void>& result) {
                                     succeeded += result.success() ? 1 : 0;
                                     recorded += static_cast<int>(result.attempts().size());
                                 });
    }
    run_on_threads(context);
    BOOST_TEST((succeeded == 500 && recorded >= started && places.in_use() == 0 && when.delay()));
}

BOOST_AUTO_TEST_CASE(a_hedge_never_keeps_a_call_from_an_alternative_that_works) {
    int reached = 0;
    for (unsigned seed = 0; seed < 1000; ++seed) {
        BOOST_TEST_INFO_SCOPE("seed " << seed);
        race_dice dice(seed);
        const auto by_alternative = dice.script();
        const auto step = [&](attempt current) -> asio::awaitable<outcome<int>> {
            const auto& turn = by_alternative.at(static_cast<std::size_t>(current.alternative));
            co_await time->sleep_until(time->now() + turn.takes);
            co_return turn.gives;
        };
        const auto hedged = dice.vary(policy).alternatives(3);
        if (run(execute_with_retry(step, hedged.hedge(hedge::none()))).success()) {
            ++reached;
            BOOST_TEST(run(execute_with_retry(step, hedged)).success());
        }
    }
    BOOST_TEST(reached > 200);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
