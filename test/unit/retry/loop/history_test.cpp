// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/execute_with_retry.hpp>
#include <reprise/retry/retry_state.hpp>

#include "support/coroutines.hpp"

#include <thread>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_copy_of_a_failure_has_its_own_output_and_usage) {
    failure first = outage();
    BOOST_TEST((!first.output() && !first.cause() && first.usage() == token_usage()));
    first.set_output("first");
    first.add_usage({1, 2});
    failure second = first;
    second.set_output("second");
    second.add_usage({10, 20});
    BOOST_TEST((first.output() == "first" && first.usage() == token_usage{1, 2}));
    BOOST_TEST((second.output() == "second" && second.usage() == token_usage{11, 22}));
}

BOOST_AUTO_TEST_CASE(a_failure_keeps_its_error_code_whether_it_was_yielded_or_thrown) {
    const boost::system::error_code refused = asio::error::connection_refused;
    const auto thrown = std::make_exception_ptr(boost::system::system_error(refused));
    for (const failure& error : {to_failure(refused), to_failure(thrown)}) {
        BOOST_TEST(error.error_code == refused);
        BOOST_TEST(error.error_type() == "boost::system::system_error");
        BOOST_CHECK_EXCEPTION(std::rethrow_exception(error.cause()), boost::system::system_error,
                              [&](const auto& again) { return again.code() == refused; });
    }
}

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
