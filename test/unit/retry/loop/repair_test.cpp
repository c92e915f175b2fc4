// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/execute_with_retry.hpp>
#include <reprise/retry/policy_json.hpp>

#include "support/timed_step.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_repair_runs_between_attempts_and_is_given_the_failure) {
    const scripted_step step{invalid("one"), outage(), invalid("three")};
    std::string told;
    const auto mend = [&](const failure& error) -> asio::awaitable<void> {
        told += error.message + std::to_string(step.seen->size()) + " ";
        co_return;
    };
    const auto result =
        run(execute_with_retry(step, policy.repair(mend).on_exhaustion(exhaustion::skip), trace));
    BOOST_TEST(told == "one1 down2 ");
    BOOST_TEST((result.attempts()[1].repair && !result.attempts()[1].repair->error));
    BOOST_TEST(!result.attempts()[2].repair);
    BOOST_TEST(event_types() == "step_start refine_start retry_attempt repair_start repair_end "
                                "retry_start retry_attempt repair_start repair_end retry_start "
                                "retry_attempt step_end");
    BOOST_TEST(data_of("repair_end", 1) == R"({"attempt":2,"success":true})");
    BOOST_TEST(holds(thrown_by([&] { return policy_to_json(policy.repair(mend)); }), "a repair"));
}

BOOST_AUTO_TEST_CASE(no_repair_follows_a_success_or_a_failure_that_is_not_retried) {
    const scripted_step mend{1};
    const scripted_step refused{outage(failure_kind::auth)};
    const scripted_step sound{1};
    run(execute_with_retry(refused, policy.repair(mend).on_exhaustion(exhaustion::skip)));
    run(execute_with_retry(sound, policy.repair(mend)));
    BOOST_TEST(mend.seen->empty());
}

BOOST_AUTO_TEST_CASE(a_repair_fails_as_any_step_does_and_the_step_runs_again) {
    const auto history = [&](const auto& mend) {
        const scripted_step step{invalid(), 7};
        const auto result = run(execute_with_retry(step, policy.repair(mend), trace));
        BOOST_TEST((result.value() == 7 && step.seen->back().failure_context == "invalid"));
        return result.attempts()[0].repair->error.value();
    };
    BOOST_TEST(history(scripted_step{outage(failure_kind::auth)}).kind == failure_kind::auth);
    BOOST_TEST(data_of("repair_end") ==
               R"({"attempt":1,"success":false,"reason":"down","kind":"auth"})");
    BOOST_TEST(history([]() -> asio::awaitable<void> {
                   throw std::runtime_error("thrown");
                   co_return;
               }).message == "thrown");
    BOOST_TEST(history([]() -> asio::awaitable<boost::system::error_code> {
                   co_return asio::error::connection_reset;
               }).kind == failure_kind::network);
}

BOOST_AUTO_TEST_CASE(a_failed_repair_can_end_the_loop_and_a_restored_one_does_too) {
    const scripted_step step{invalid()};
    const scripted_step mend{1, outage()};
    const auto strict = policy.max_attempts(9)
                            .backoff(backoff::fixed(1s))
                            .repair(mend, on_failed_repair::stop)
                            .on_exhaustion(exhaustion::skip);
    const auto result = run(execute_with_retry(step, strict));
    BOOST_TEST((result.stop_reason() == stop_reason::repair_failed && time->elapsed() == 1s));
    BOOST_TEST((mend.seen->back().number == 2 && step.seen->size() == 2U));
    retry_state restored(strict);
    BOOST_TEST((restored.restore(result.attempts()[0]).retry() && !restored.awaits_repair()));
    BOOST_TEST(restored.restore(result.attempts()[1]).stop == stop_reason::repair_failed);
}

BOOST_AUTO_TEST_CASE(a_repair_uses_up_the_delay_and_holds_no_place_and_has_no_timeout) {
    const timed_step step(*time, {{0s, outage()}, {0s, outage()}, {0s, 1}});
    const concurrency_limit limit(1);
    const auto mend = [&](attempt failed) -> asio::awaitable<void> {
        BOOST_TEST(limit.in_use() == 0);
        co_await time->sleep_until(time->now() + failed.number * 3s);
    };
    const auto result = run(execute_with_retry(
        step,
        policy.backoff(backoff::fixed(5s)).timeout(1s).concurrency_limit(limit).repair(mend)));
    BOOST_TEST(step.seen->story == "1a0@0 2a0@5 3a0@11");
    BOOST_TEST((result.attempts()[1].repair->took == 6s));
}

BOOST_AUTO_TEST_CASE(the_deadline_cancels_a_repair) {
    const scripted_step step{invalid()};
    const timed_step mend(*time, {{1h, 1}});
    const auto result = run(execute_with_retry(
        step, policy.deadline(10s).repair(mend).on_exhaustion(exhaustion::skip)));
    BOOST_TEST((result.stop_reason() == stop_reason::deadline && time->elapsed() == 10s));
    BOOST_TEST(result.attempts()[0].repair->error->kind == failure_kind::timeout);
    BOOST_TEST((step.seen->size() == 1U && mend.seen->running == 0));
}

BOOST_AUTO_TEST_CASE(the_caller_can_cancel_a_repair) {
    for (const auto& limited : {policy, policy.deadline(2h)}) {
        const scripted_step step{invalid()};
        const timed_step mend(*time, {{1h, 1}});
        running task(context, execute_with_retry(step, limited.repair(mend), trace));
        settle();
        BOOST_TEST(mend.seen->running == 1);
        task.cancel();
        settle();
        BOOST_TEST((task.aborted() && step.seen->size() == 1U && mend.seen->running == 0));
    }
    BOOST_TEST(sink.events("repair_end").empty());
    BOOST_TEST(holds(data_of("step_end"), "cancelled"));
}

BOOST_AUTO_TEST_CASE(the_repair_of_reprompt_takes_the_place_of_the_other_for_its_failures) {
    const scripted_step step{outage(), invalid(), outage(), 1};
    const scripted_step usual{1};
    const scripted_step own{1};
    run(execute_with_retry(step, policy.repair(usual).reprompt(retry_policy().repair(own))));
    BOOST_TEST((usual.seen->size() == 2U && own.seen->size() == 1U));
    BOOST_TEST(own.seen->front().failure_context == "invalid");
}

BOOST_AUTO_TEST_CASE(a_repair_runs_on_the_steady_clock_too) {
    const scripted_step step{invalid(), 1};
    const scripted_step mend{1};
    const running task(
        context,
        execute_with_retry(step, retry_policy().backoff(backoff::fixed(1ns)).repair(mend)));
    context.run();
    BOOST_TEST((task.get().success() && mend.seen->size() == 1U));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
