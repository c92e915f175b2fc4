// SPDX-License-Identifier: BSL-1.0

#include <reprise/phase.hpp>

#include "support/coroutines.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

asio::awaitable<int> member_that_takes(clock& time, int seconds) {
    co_await time.sleep_until(time.now() + std::chrono::seconds(std::abs(seconds)));
    if (seconds < 0) {
        throw std::runtime_error("failed");
    }
    co_return seconds;
}

/// Members take so many seconds, and the negative ones then fail.
std::string phase_of(std::initializer_list<int> seconds, phase_options options) {
    loop_fixture fresh;
    std::vector<asio::awaitable<int>> members;
    for (const int each : seconds) {
        members.push_back(member_that_takes(*fresh.time, each));
    }
    const auto result = fresh.run(run_phase(std::move(members), options));
    std::string marks;
    for (const auto& member : result.members) {
        marks += !member ? '.' : "x+"[member->has_value() ? 1 : 0];
    }
    return text::concat(to_string(result.status), " ", marks, " ",
                        seconds_of({fresh.time->elapsed()}));
}

BOOST_AUTO_TEST_CASE(each_failure_mode_with_all_some_and_no_members_succeeding) {
    const phase_options two{failure_mode::require_minimum, 2};
    for (const auto& options : {phase_options(), phase_options{failure_mode::continue_on}, two}) {
        BOOST_TEST(phase_of({1, 2, 3}, options) == "done +++ 3");
    }
    BOOST_TEST(phase_of({1, -2, 300}, {}) == "failed +x. 2");
    BOOST_TEST(phase_of({-1, -2, -3}, {}) == "failed x.. 1");
    BOOST_TEST(phase_of({1, -2, 3}, {failure_mode::fail_fast, 1, false}) == "failed +x. 3");
    BOOST_TEST(phase_of({-1, -2, 3}, {failure_mode::continue_on}) == "partial xx+ 3");
    BOOST_TEST(phase_of({-1, -2, -3}, {failure_mode::continue_on, 1, false}) == "failed xxx 6");
    BOOST_TEST(phase_of({1, -2, 3}, two) == "partial +x+ 3");
    BOOST_TEST(phase_of({1, -2, -3}, two) == "failed +xx 3");
    BOOST_TEST(phase_of({-1, -2, -3}, two) == "failed xxx 3");
    BOOST_CHECK_THROW(phase_of({1}, two), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(cancelling_a_phase_cancels_its_members) {
    for (const bool parallel : {true, false}) {
        std::vector<asio::awaitable<int>> members;
        std::generate_n(std::back_inserter(members), 2,
                        [&] { return member_that_takes(*time, 5); });
        const running task(context,
                           run_phase(std::move(members), {failure_mode::continue_on, 1, parallel}));
        settle();
        task.cancel();
        settle();
        BOOST_TEST((task.aborted() && !time->next_deadline()));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
