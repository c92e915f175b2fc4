// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/execute_with_retry.hpp>
#include <reprise/retry/retry_state.hpp>

#include "support/coroutines.hpp"

#include <thread>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_failure_is_recorded_though_its_predicate_throws) {
    retry_state state(policy.retry_on([](const failure&) -> bool { throw std::domain_error(""); }));
    BOOST_CHECK_THROW(state.on_failure(invalid("first"), {}), std::domain_error);
    BOOST_CHECK_THROW(state.restore({2, 0, invalid("second"), {}, {}}), std::domain_error);
    state.on_success();
    BOOST_TEST((state.attempts().size() == 3 && state.context()->message == "second"));
}

static_assert(std::is_nothrow_copy_constructible_v<retry_result<int>> &&
              std::is_nothrow_copy_assignable_v<retry_result<void>> &&
              std::is_nothrow_move_constructible_v<retry_result<std::unique_ptr<int>>>);

BOOST_AUTO_TEST_CASE(a_result_may_outlive_its_thread_and_its_copies_may_end_on_others) {
    const scripted_step step{outage(), outage(), 7};
    retry_result<int> made;
    std::thread([&] { made = run(execute_with_retry(step, policy)); }).join();
    std::atomic<int> whole = 0;
    std::vector<std::thread> readers;
    readers.reserve(4);
    for (int i = 0; i < 4; ++i) {
        readers.emplace_back([&whole, copy = made] {
            whole += copy.value() == 7 && copy.attempts().size() == 3 ? 1 : 0;
        });
    }
    made = {};
    std::ranges::for_each(readers, &std::thread::join);
    BOOST_TEST(whole == 4);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
