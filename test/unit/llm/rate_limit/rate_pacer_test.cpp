// SPDX-License-Identifier: BSL-1.0

// The pacer alone, with a crowd and a server that are simulated event by event.

#include "llm/rate_limit/rate_pacer.hpp"

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

/// 100 callers with three attempts each, and a token bucket that says `Retry-After: 1`.
class paced_calls {
public:
    struct world {
        double rate = 100;
        double burst = 20;
        duration round_trip = 2ms; ///< A new connection takes two, and a refusal one.
        duration reply = 2ms;
        int calls = 1000;
    };

    int refusals = 0;
    int lost = 0;
    double seconds = 0;

    explicit paced_calls(world given, bool scouts = true)
        : world_(given), scouts_(scouts), level_(given.burst) {
        for (int caller = 0; caller < 100; ++caller) {
            start_next();
        }
        while (!events_.empty()) {
            const auto event = events_.extract(events_.begin());
            now_ = event.key();
            event.mapped()();
        }
    }

private:
    void after(duration wait, std::function<void()> event) {
        events_.emplace(now_ + wait, std::move(event));
    }

    void start_next() {
        seconds = to_seconds(now_.time_since_epoch());
        if (world_.calls-- > 0) {
            queue(1);
        }
    }

    void queue(int attempt) {
        line_.insert(attempt > 1 ? std::ranges::find(line_, 1) : line_.end(), attempt);
        if (line_.size() == 1) {
            let_pass();
        }
    }

    void let_pass() {
        for (; !line_.empty(); line_.pop_front()) {
            const int attempt = line_.front();
            if (const duration wait = pacer_.wait_for(now_, 0, attempt > 2); wait > 0s) {
                after(wait, [this] { let_pass(); });
                return;
            }
            const bool is_connected = idle_ > 0;
            idle_ -= is_connected ? 1 : 0;
            after(is_connected ? 0s : 2 * world_.round_trip,
                  [this, attempt, ticket = pacer_.admit(now_, 0, scouts_)] {
                      send(ticket, attempt);
                  });
        }
    }

    void send(detail::gate_ticket ticket, int attempt) {
        if (ticket.is_scout && !pacer_.may_send(ticket, now_)) {
            ++idle_;
            queue(attempt);
            return;
        }
        level_ =
            std::min(world_.burst,
                     level_ + (world_.rate * to_seconds(now_ - std::exchange(filled_at_, now_))));
        const bool is_refused = level_ < 1;
        level_ -= is_refused ? 0 : 1;
        after(is_refused ? world_.round_trip : world_.reply,
              [=, this] { end(ticket, attempt, is_refused); });
    }

    void end(detail::gate_ticket ticket, int attempt, bool is_refused) {
        backend_reply result;
        result.error = is_refused ? std::optional(outage(failure_kind::rate_limit).with_hint(1s))
                                  : std::nullopt;
        pacer_.report(ticket, now_, result);
        ++idle_;
        refusals += is_refused ? 1 : 0;
        if (is_refused && attempt < 3) {
            after(1s, [this, attempt] { queue(attempt + 1); });
        } else {
            lost += is_refused ? 1 : 0;
            start_next();
        }
    }

    world world_;
    bool scouts_;
    double level_;
    time_point filled_at_;
    time_point now_;
    int idle_ = 0;
    detail::rate_pacer pacer_;
    std::deque<int> line_;
    std::multimap<time_point, std::function<void()>> events_;
};

BOOST_AUTO_TEST_CASE(a_fast_limit_is_learned_at_little_cost_on_any_network) {
    for (const duration round_trip : {1ms, 5ms, 30ms, 100ms}) {
        for (const auto& [rate, burst] : {std::pair(100.0, 20.0), {50, 10}, {20, 5}}) {
            BOOST_TEST_INFO_SCOPE(rate << "/s, round trip " << to_seconds(round_trip));
            const paced_calls all({rate, burst, round_trip, round_trip + 50ms});
            BOOST_TEST(all.lost == 0);
            BOOST_TEST(all.refusals <= 50);
            BOOST_TEST(all.seconds <= 1.1 * (1000 - burst) / rate);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_slow_limit_loses_no_call) {
    for (const duration round_trip : {1ms, 100ms}) {
        for (const auto& [rate, burst] :
             {std::pair(10.0, 60.0), {10, 10}, {5, 1}, {2, 2}, {1, 60}, {1, 1}}) {
            BOOST_TEST_INFO_SCOPE(rate << "/s, burst " << burst << ", round trip "
                                       << to_seconds(round_trip));
            const paced_calls all({rate, burst, round_trip, round_trip + 50ms});
            BOOST_TEST(all.lost == 0);
            BOOST_TEST(all.seconds <= 1.6 * (1000 - burst) / rate);
        }
    }
}

BOOST_AUTO_TEST_CASE(scouts_cost_little_where_there_is_no_limit) {
    for (const auto& [round_trip, reply] :
         {std::pair(1ms, 100ms), {30ms, 1000ms}, {100ms, 2000ms}}) {
        const paced_calls::world open{1e9, 1e9, round_trip, reply};
        BOOST_TEST(paced_calls(open).seconds <= 1.05 * paced_calls(open, false).seconds);
    }
}

BOOST_AUTO_TEST_CASE(scouts_that_never_connect_hold_the_others_for_a_second_at_most) {
    detail::rate_pacer pacer;
    const time_point start;
    int admitted = 0;
    for (; pacer.wait_for(start, 0, false) == 0s; ++admitted) {
        pacer.admit(start, 0, true);
    }
    BOOST_TEST(admitted == 24);
    BOOST_TEST((pacer.wait_for(start + 999ms, 0, false) > 0s));
    BOOST_TEST((pacer.wait_for(start + 1s, 0, false) == 0s));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
