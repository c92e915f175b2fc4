// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/detail/attempt_history.hpp>
#include <reprise/retry/execute_with_retry.hpp>

#include "support/coroutines.hpp"

#include <random>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

/// Mostly a plain one; else it has one of the members that a brief history lacks.
failure drawn_failure(std::mt19937& random) {
    failure error(static_cast<failure_kind>(random() % 18), std::string(random() % 40, 'm'));
    error.permanent = random() % 2 == 0;
    error.scope = static_cast<failure_scope>(random() % 4);
    error.retry_after = random() % 2 == 0 ? std::optional(duration(random() % 2)) : std::nullopt;
    const auto rare = random() % 24;
    error.type_name = rare == 0 ? "Named" : "";
    error.output = rare == 1 ? std::optional<std::string>("") : std::nullopt;
    error.usage.nanodollars = rare == 2 ? 1 : 0;
    error.cause = rare == 3 ? std::make_exception_ptr(1) : nullptr;
    return error;
}

bool is_same_record(const attempt_record& a, const attempt_record& b) {
    const auto of_error = [](const failure& e) {
        return std::tie(e.kind, e.permanent, e.scope, e.message, e.type_name, e.output,
                        e.retry_after, e.usage, e.cause);
    };
    return std::tie(a.number, a.alternative, a.failed_at, a.delay) ==
               std::tie(b.number, b.alternative, b.failed_at, b.delay) &&
           (a.error && b.error ? of_error(*a.error) == of_error(*b.error)
                               : a.success() == b.success());
}

BOOST_AUTO_TEST_CASE(a_history_gives_back_all_that_it_took_whenever_it_is_read_or_copied) {
    for (unsigned seed = 0; seed < 300; ++seed) {
        BOOST_TEST_INFO_SCOPE("seed " << seed);
        std::mt19937 random(seed);
        detail::attempt_history history;
        std::vector<attempt_record> expected;
        const int count = 1 + static_cast<int>(random() % 6);
        for (int number = 1; number <= count; ++number) {
            const int alternative = static_cast<int>(random() % 3);
            if (number == count && random() % 2 == 0) {
                expected.push_back({number, alternative, std::nullopt, {}, {}});
                history.add_success(alternative);
            } else {
                failure error = drawn_failure(random);
                const duration delay(random());
                expected.push_back({number, alternative, error, time_point(delay * 2), delay});
                history.add_failure(std::move(error), alternative, time_point(delay * 2), delay);
            }
            BOOST_TEST((history.back().delay == expected.back().delay));
            history.look_at_last(
                [&](const auto& last) { BOOST_TEST(is_same_record(last, expected.back())); });
            if (random() % 8 == 0) {
                BOOST_TEST(history.records().size() == expected.size());
            }
            if (random() % 4 == 0) {
                const detail::attempt_history copy = history;
                history = copy;
            }
        }
        BOOST_TEST(std::ranges::equal(history.records(), expected, is_same_record));
    }
}

BOOST_AUTO_TEST_CASE(threads_that_read_one_result_get_the_same_records) {
    const scripted_step step{outage(), invalid(), 1};
    for (int round = 0; round < 50; ++round) {
        const auto result = run(execute_with_retry(step, policy));
        step.seen->clear();
        std::array<const attempt_record*, 4> seen{};
        for (auto& first : seen) {
            asio::post(context, [&first, result] { first = result.attempts().data(); });
        }
        context.restart();
        run_on_threads(context);
        BOOST_TEST(std::ranges::count(seen, result.attempts().data()) == 4);
        BOOST_TEST(result.attempts()[1].error.value_or(outage()).message == "invalid");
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
    const scripted_step brief{outage(), 1};
    retry_result<int> made;
    std::thread([&] {
        // Made before the thread's spare blocks, so it gives its own back after they have gone.
        thread_local retry_result<int> last_to_go;
        last_to_go = run(execute_with_retry(brief, policy));
        made = run(execute_with_retry(step, policy));
    }).join();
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
