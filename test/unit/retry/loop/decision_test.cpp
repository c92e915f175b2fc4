// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/retry_state.hpp>

#include "support/coroutines.hpp"

#include <climits>
#include <random>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

/// Feeds failures to the decision code until it stops, and tells the waits and the reason.
std::string decisions(const retry_policy& policy, const std::vector<failure>& failures) {
    retry_state state(policy);
    std::vector<duration> waits;
    for (time_point now;; now += waits.back()) {
        const auto decision =
            state.on_failure(failures[std::min(waits.size(), failures.size() - 1)], now);
        if (!decision.retry()) {
            return text::concat(seconds_of(waits), "|", to_string(decision.stop));
        }
        waits.push_back(decision.delay);
    }
}

BOOST_AUTO_TEST_CASE(each_backoff_gives_its_series_and_never_overflows) {
    const std::vector<std::pair<backoff, std::string>> cases{
        {backoff::fixed(2s), "2 2 2 2 2"},
        {backoff::linear(1s, 500ms), "1 1.5 2 2.5 3"},
        {backoff::exponential(1s, 3), "1 3 9 27 30"},
        {backoff::fibonacci(), "1 1 2 3 5"},
        {backoff::custom({1s, 5s}), "1 5 30 30 30"},
        {backoff::schedule({120s, 300s}), "120 300 300 300 300"},
        {backoff::exponential(0s), "0 0 0 0 0"}};
    const failure lost(failure_kind::network, "lost");
    for (const auto& [delays, expected] : cases) {
        BOOST_TEST(seconds_of(policy.max_attempts(6).backoff(delays).delays()) == expected);
        BOOST_TEST(to_seconds(delays.delay(INT_MAX, longest_duration, lost)) >=
                   to_seconds(delays.delay(5, longest_duration, lost)));
    }
    BOOST_TEST(policy.max_attempts(INT_MAX).reprompt(policy).max_runs() == INT_MAX);
}

BOOST_AUTO_TEST_CASE(each_jitter_spans_its_range) {
    const auto range = [&](jitter spread) {
        const auto base = policy.backoff(backoff::fixed(4s)).jitter(spread);
        return decisions(base.random([] { return 0.0; }), {outage()}) + " " +
               decisions(base.random([] { return 1.0; }), {outage()});
    };
    BOOST_TEST(range(jitter::proportional(0.5)) == "3 3|attempts 5 5|attempts");
    BOOST_TEST(range(jitter::additive(2s)) == "4 4|attempts 6 6|attempts");
    BOOST_TEST(range(jitter::full()) == "0 0|attempts 4 4|attempts");
    BOOST_TEST(range(jitter::decorrelated()) == "4 4|attempts 12 30|attempts");
}

BOOST_AUTO_TEST_CASE(each_reason_to_stop_is_named) {
    const auto patient = policy.max_attempts(9).backoff(backoff::exponential());
    BOOST_TEST(decisions(patient, {outage(), outage(failure_kind::quota)}) == "1|permanent");
    BOOST_TEST(decisions(patient, {outage().as_permanent()}) == "|permanent");
    BOOST_TEST(decisions(patient.time_budget(10s), {outage()}) == "1 2 4|budget");
    BOOST_TEST(decisions(patient.max_total_wait(3s), {outage()}) == "1 2|budget");
    BOOST_TEST(decisions(patient, {outage().with_hint(90s), outage().with_hint(72h)}) ==
               "90|hint_too_long");
    BOOST_TEST(decisions(patient.time_budget(1min), {outage().with_hint(90s)}) == "|budget");
    BOOST_TEST(decisions(patient.stop_on_no_progress(), {invalid("m", "a"), invalid("m", "b"),
                                                         invalid("m", "a")}) == "1 2|no_progress");
    BOOST_TEST(decisions(patient.retry_on(failure_kind::timeout),
                         {outage(failure_kind::timeout), outage()}) == "1|permanent");
}

BOOST_AUTO_TEST_CASE(retries_and_reasks_add_up) {
    const auto both = policy.backoff(backoff::fixed(5s)).reprompt(retry_policy().max_attempts(2));
    BOOST_TEST(both.max_runs() == 4);
    BOOST_TEST(decisions(both, {outage(), invalid(), outage(), invalid()}) == "5 0 5|attempts");
    BOOST_TEST(decisions(both, {invalid()}) == "0|attempts");
    BOOST_TEST(decisions(both, {outage()}) == "5 5|attempts");
}

BOOST_AUTO_TEST_CASE(alternatives_follow_at_once_and_share_the_count) {
    const auto spare = policy.backoff(backoff::fixed(5s)).alternatives(1);
    BOOST_TEST(decisions(spare, {outage()}) == "5 5 0|attempts");
    BOOST_TEST(decisions(spare, {outage(failure_kind::auth), outage()}) == "0 5 5|attempts");
}

BOOST_AUTO_TEST_CASE(a_restored_history_goes_on_where_it_was) {
    const auto growing = policy.max_attempts(4).backoff(backoff::linear());
    retry_state before(growing);
    before.on_failure(invalid("mend this"), {});
    before.on_failure(outage(), {});
    retry_state after(growing);
    for (const auto& record : before.attempts()) {
        BOOST_TEST(to_seconds(after.restore(record).delay) == record.number);
    }
    BOOST_TEST(after.failure_context() == "mend this");
    BOOST_TEST(to_seconds(after.on_failure(outage(), {}).delay) == 3);
    BOOST_TEST(after.on_failure(outage(), {}).stop == stop_reason::attempts);
}

BOOST_AUTO_TEST_CASE(senseless_settings_are_refused) {
    BOOST_TEST(holds(thrown_by([&] { return policy.max_attempts(0); }), "at least 1"));
    BOOST_TEST(holds(thrown_by([&] { return policy.max_delay(-1s); }), "negative"));
    BOOST_TEST(holds(thrown_by([] { return jitter::proportional(1.5); }), "0 to 1"));
    BOOST_TEST(holds(thrown_by([] { return backoff::custom({}); }), "empty"));
    BOOST_TEST(holds(thrown_by([] { return backoff::exponential(1s, 0.5); }), "at least 1"));
}

BOOST_AUTO_TEST_CASE(random_policies_keep_every_promise) {
    std::mt19937 random(20260101);
    const auto pick = [&](int count) {
        return static_cast<int>(random() % static_cast<unsigned>(count));
    };
    const auto span = [&](int most) -> duration {
        return std::chrono::milliseconds(pick(most * 1000));
    };
    int retries = 0;
    for (int round = 0; round < 3000; ++round) {
        const std::array delays{backoff::none(),
                                backoff::linear(span(5), span(5)),
                                backoff::exponential(span(5), 1 + pick(9)),
                                backoff::fibonacci(span(5)),
                                backoff::custom({span(90)}),
                                backoff::schedule({span(9), span(90)})};
        const std::array spreads{jitter::none(), jitter::proportional(1),
                                 jitter::additive(span(30)), jitter::full(),
                                 jitter::decorrelated()};
        const duration cap = span(60);
        const duration budget = span(300);
        const auto lane = [&] {
            return retry_policy()
                .max_attempts(1 + pick(8))
                .max_delay(cap)
                .backoff(delays.at(random() % 6))
                .jitter(spreads.at(random() % 5));
        };
        auto drawn = lane().time_budget(budget).hint_replaces_backoff(pick(2) == 0).random([&] {
            return pick(1000) / 1000.0;
        });
        drawn = pick(2) == 0 ? drawn.reprompt(lane()) : drawn;
        retry_state state(drawn);
        time_point now;
        for (int runs = 1;; ++runs, ++retries) {
            failure error(static_cast<failure_kind>(pick(14)), "x");
            error.permanent = pick(30) == 0;
            const duration hint = pick(4) == 0 ? span(100) : 0s;
            const auto decision =
                state.on_failure(hint > 0s ? failure(error).with_hint(hint) : error, now);
            BOOST_REQUIRE(runs <= drawn.max_runs());
            if (!decision.retry()) {
                break;
            }
            BOOST_REQUIRE(!error.permanent && treatment_of(error.kind) != treatment::stop);
            BOOST_REQUIRE(decision.delay >= hint && decision.delay <= std::max(cap, hint));
            now += decision.delay;
            BOOST_REQUIRE(now.time_since_epoch() <= budget);
            now += span(2);
        }
    }
    BOOST_TEST(retries > 3000);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
