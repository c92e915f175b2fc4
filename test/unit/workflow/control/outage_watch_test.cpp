// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/outage_watch.hpp"

#include "support/coroutines.hpp"

namespace reprise::test {

struct watch_fixture {
    using weight = detail::service_failure::weight;

    detail::outage_watch watch{2, false, 5min};
    time_point now{1h};
    std::int64_t task = 0;

    /// How many more items must fail for an outage.
    int failures_needed(weight says) {
        int count = 0;
        for (; !watch.current(); ++count) {
            watch.on_failure({"A", ++task, "down", now, says, {}, {}}, false);
        }
        watch.on_answer("A");
        return count;
    }
};

BOOST_AUTO_TEST_SUITE(workflow_suite)

BOOST_FIXTURE_TEST_CASE(an_outage_takes_several_items_in_a_row_or_a_certain_sign, watch_fixture) {
    for (int i = 0; i < 100; ++i) {
        watch.on_failure({"A", 0, "down", now, weight::usual, {}, {}}, false);
        watch.on_failure({"B", i, "down", now, weight::usual, {}, {}}, false);
        watch.on_answer("B");
    }
    BOOST_TEST(failures_needed(weight::usual) == 7);
    BOOST_TEST(failures_needed(weight::slight) == 14);
    BOOST_TEST(failures_needed(weight::certain) == 1);
    watch = detail::outage_watch(2, true, 5min);
    BOOST_TEST(failures_needed(weight::certain) == 11);
}

BOOST_FIXTURE_TEST_CASE(probes_grow_apart_until_the_outage_is_too_long, watch_fixture) {
    std::vector<duration> intervals;
    watch.on_failure({"A", 1, "down", now, weight::certain, {}, {}}, false);
    while (!watch.has_run_out()) {
        intervals.push_back(watch.current()->next_probe - now);
        now = watch.current()->next_probe;
        watch.on_failure({"A", ++task, "down", now, weight::usual, {}, {}}, true);
    }
    BOOST_TEST(seconds_of(intervals) == "1 2 4 8 16 32 60 60 60 57");
}

BOOST_FIXTURE_TEST_CASE(a_named_time_is_kept_unless_it_is_too_far, watch_fixture) {
    watch.on_failure({"A", 1, "down", now, weight::certain, now + 4min, {}}, false);
    BOOST_TEST((watch.current()->next_probe == now + 4min && !watch.has_run_out()));
    watch.on_failure({"A", 2, "down", now, weight::usual, now + 6min, {}}, false);
    BOOST_TEST(watch.has_run_out());
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
