// SPDX-License-Identifier: BSL-1.0

#include "async/alarm_queue.hpp"

#include "support/coroutines.hpp"

#include <boost/asio/post.hpp>

#include <deque>
#include <random>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(async_suite, loop_fixture)

struct counting_alarm final : detail::alarm {
    time_point due;
    int rings = 0;
    int times_set = 0;
    int times_cleared = 0;
    bool was_early = false;
    std::vector<time_point>* order = nullptr;

    std::unique_ptr<detail::held_handler> ring() override {
        ++rings;
        was_early = was_early || std::chrono::steady_clock::now() < due;
        if (order != nullptr) {
            order->push_back(due);
        }
        return nullptr;
    }
};

BOOST_AUTO_TEST_CASE(an_alarm_rings_once_in_order_and_never_early_unless_it_is_cleared) {
    for (unsigned seed = 0; seed < 20; ++seed) {
        BOOST_TEST_INFO_SCOPE("seed " << seed);
        std::mt19937 random(seed);
        const auto queue = std::make_shared<detail::alarm_queue>(context.get_executor());
        std::deque<counting_alarm> alarms(200);
        std::vector<time_point> order;
        const time_point start = std::chrono::steady_clock::now();
        for (auto& one : alarms) {
            one.order = &order;
            one.due = start + std::chrono::microseconds(random() % 4000) - 2ms;
            queue->set(one, one.due);
            auto& victim = alarms[random() % alarms.size()];
            victim.times_cleared += queue->clear(victim) ? 1 : 0;
        }
        context.restart();
        context.run();
        for (const auto& one : alarms) {
            BOOST_TEST((one.rings + one.times_cleared == 1 && !one.was_early));
        }
        BOOST_REQUIRE(order.size() > 50U);
        for (std::size_t i = 1; i < order.size(); ++i) {
            BOOST_TEST((order[i] > order[i - 1] - 132us));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_queue_holds_its_context_only_while_an_alarm_is_set) {
    const auto queue = std::make_shared<detail::alarm_queue>(context.get_executor());
    counting_alarm never;
    counting_alarm at_once;
    queue->set(never, time_point::max());
    queue->set(at_once, time_point::min());
    while (at_once.rings == 0) {
        context.run_one();
    }
    context.poll();
    BOOST_TEST(!context.stopped());
    BOOST_TEST((queue->clear(never) && !queue->clear(at_once)));
    context.poll();
    BOOST_TEST((context.stopped() && never.rings == 0));
}

BOOST_AUTO_TEST_CASE(alarms_may_be_set_moved_and_cleared_while_a_crowd_takes_its_turns) {
    for (unsigned seed = 0; seed < 10; ++seed) {
        BOOST_TEST_INFO_SCOPE("seed " << seed);
        std::mt19937 random(seed);
        const auto queue = std::make_shared<detail::alarm_queue>(context.get_executor());
        std::deque<counting_alarm> alarms(3000);
        const auto set_anew = [&](counting_alarm& one, time_point due) {
            one.times_set += one.is_linked() ? 0 : 1;
            queue->set(one, one.due = due);
        };
        for (auto& one : alarms) {
            set_anew(one, time_point());
        }
        context.restart();
        for (int changes = 0; context.run_one() > 0; ++changes) {
            auto& one = alarms[random() % alarms.size()];
            if (changes < 2000 && random() % 10 < seed) {
                set_anew(one, std::chrono::steady_clock::now() + (random() % 3 * 1ms) - 1ms);
            } else {
                one.times_cleared += queue->clear(one) ? 1 : 0;
            }
        }
        BOOST_TEST(std::ranges::all_of(alarms, [](const counting_alarm& one) {
            return one.rings + one.times_cleared == one.times_set && !one.was_early;
        }));
    }
}

BOOST_AUTO_TEST_CASE(other_work_does_not_wait_for_a_whole_crowd_to_ring) {
    const auto queue = std::make_shared<detail::alarm_queue>(context.get_executor());
    std::deque<counting_alarm> alarms(5000);
    std::vector<time_point> rung;
    for (auto& one : alarms) {
        one.order = &rung;
        queue->set(one, time_point());
    }
    while (rung.empty()) {
        context.run_one();
    }
    std::size_t ahead = 0;
    asio::post(context, [&] { ahead = rung.size(); });
    context.run();
    BOOST_TEST((ahead <= 1025U && rung.size() == 5000U));
}

BOOST_AUTO_TEST_CASE(an_alarm_that_throws_leaves_the_others_set) {
    struct throwing_alarm final : detail::alarm {
        std::unique_ptr<detail::held_handler> ring() override { throw std::bad_alloc(); }
    } faulty;
    counting_alarm sound;
    const auto queue = std::make_shared<detail::alarm_queue>(context.get_executor());
    queue->set(faulty, time_point());
    queue->set(sound, time_point());
    BOOST_CHECK_THROW(context.run(), std::bad_alloc);
    context.run();
    BOOST_TEST(sound.rings == 1);
}

BOOST_AUTO_TEST_CASE(alarms_that_are_cleared_as_they_ring_on_other_threads_end_one_way_alone) {
    const auto queue = std::make_shared<detail::alarm_queue>(context.get_executor());
    std::deque<counting_alarm> alarms(3);
    for (auto& one : alarms) {
        asio::post(context, [&] {
            for (; one.times_set < 3000; ++one.times_set) {
                queue->set(one, time_point());
                if (one.times_set % 4 == 0) {
                    std::this_thread::yield();
                }
                one.times_cleared += queue->clear(one) ? 1 : 0;
            }
        });
    }
    run_on_threads(context);
    for (const auto& one : alarms) {
        BOOST_TEST(one.rings + one.times_cleared == 3000);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
