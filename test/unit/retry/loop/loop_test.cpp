// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/execute_with_retry.hpp>

#include "support/coroutines.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(the_next_attempt_is_told_why_and_all_is_traced) {
    const scripted_step step{invalid("Confidence 0.72 is below floor 0.85"), 42};
    const auto result =
        run(execute_with_retry(step, policy.backoff(backoff::exponential()), trace));
    BOOST_TEST((result.success() && !result.exhausted() && result.value() == 42));
    BOOST_TEST(result.attempts().size() == 2U);
    BOOST_TEST((!result.attempts()[0].success() && result.attempts()[1].success() &&
                result.attempts()[1].number == 2));
    BOOST_TEST(step.seen->at(0).failure_context.empty());
    BOOST_TEST(step.seen->at(1).failure_context == "Confidence 0.72 is below floor 0.85");
    BOOST_TEST(event_types() == "step_start refine_start retry_attempt retry_start step_end");
    BOOST_TEST(data_of("refine_start") == R"({"max_attempts":3,"backoff":"exponential"})");
    BOOST_TEST(data_of("retry_attempt") ==
               R"({"attempt":1,"reason":"Confidence 0.72 is below floor 0.85",)"
               R"("error_type":"ValidationError","kind":"validation","delay_s":1})");
    BOOST_TEST(data_of("retry_start") == R"({"attempt":2,"max_attempts":3})");
    BOOST_TEST(data_of("step_end") == R"({"success":true,"total_attempts":2})");
}

BOOST_AUTO_TEST_CASE(delays_grow_to_the_cap_and_none_follows_the_last_attempt) {
    const scripted_step step{invalid()};
    const auto skipping = policy.on_exhaustion(exhaustion::skip);
    run(execute_with_retry(step, skipping));
    BOOST_TEST(time->waits().empty());
    run(execute_with_retry(step, skipping.max_attempts(4).backoff(backoff::linear())));
    run(execute_with_retry(step, skipping.max_attempts(8).backoff(backoff::exponential())));
    BOOST_TEST(seconds_of(time->waits()) == "1 2 3 1 2 4 8 16 30 30");
}

BOOST_AUTO_TEST_CASE(no_policy_means_one_run) {
    const scripted_step step{invalid("no"), 1};
    BOOST_TEST(thrown_by([&] { return run(execute_with_retry(step)); }) ==
               "The step failed after 1 attempt: no");
    run(execute_with_retry(step, retry_policy::once(), trace));
    BOOST_TEST(event_types() == "step_start step_end");
}

BOOST_AUTO_TEST_CASE(exhaustion_raises_with_the_history_and_the_last_cause) {
    const scripted_step step{invalid("one"), outage(), invalid("three")};
    try {
        run(execute_with_retry(step, policy.raise_as("ValidationError"), trace));
        BOOST_FAIL("nothing was thrown");
    } catch (const refine_exhausted_error& error) {
        BOOST_TEST(error.what() == "Step 'Extract' failed after 3 attempts: three");
        BOOST_TEST(error.attempts().size() == 3U);
        BOOST_TEST(error.error_type() == "ValidationError");
        BOOST_TEST(error.stop_reason() == stop_reason::attempts);
    }
    BOOST_TEST(step.seen->at(2).failure_context == "one");
    BOOST_TEST(sink.events("retry_attempt").size() == 3U);
    BOOST_TEST(data_of("step_end") ==
               R"({"success":false,"total_attempts":3,"stop_reason":"attempts"})");
}

BOOST_AUTO_TEST_CASE(skip_and_return_last_give_no_value) {
    const scripted_step step{invalid("a", "first"), invalid("b", "second"), outage()};
    const auto kept = run(execute_with_retry(step, policy.on_exhaustion(exhaustion::return_last)));
    BOOST_TEST((kept.exhausted() && !kept.success() && !kept.has_value()));
    BOOST_TEST(kept.last_invalid_output().value_or("") == "second");
    BOOST_CHECK_THROW(kept.value(), refine_exhausted_error);
    BOOST_TEST(!run(execute_with_retry(step, policy.on_exhaustion(exhaustion::skip)))
                    .last_invalid_output());
}

BOOST_AUTO_TEST_CASE(context_can_be_withheld) {
    const scripted_step step{invalid(), 1};
    run(execute_with_retry(step, policy.pass_failure_context(false)));
    BOOST_TEST(step.seen->at(1).failure_context.empty());
}

BOOST_AUTO_TEST_CASE(a_fallback_is_a_value_or_a_step) {
    const scripted_step step{outage(failure_kind::auth)};
    const auto by_value = run(execute_with_retry(step, policy.fallback(7), trace));
    BOOST_TEST((by_value.used_fallback() && by_value.value() == 7));
    BOOST_TEST(by_value.stop_reason() == stop_reason::permanent);
    BOOST_TEST(event_types() == "step_start refine_start retry_attempt fallback step_end");
    const scripted_step other{8, invalid("also bad")};
    BOOST_TEST(run(execute_with_retry(step, policy.fallback(other))).value() == 8);
    BOOST_TEST(other.seen->at(0).failure_context == "down");
    BOOST_TEST(thrown_by([&] { return run(execute_with_retry(step, policy.fallback(other))); }) ==
               "also bad");
}

BOOST_AUTO_TEST_CASE(setters_work_in_any_order) {
    const auto rejects_all = [](int) { return true; };
    const auto late = retry_policy()
                          .fallback(7)
                          .max_attempts(4)
                          .retry_if_result(rejects_all)
                          .retry_on({failure_kind::validation, failure_kind::auth})
                          .retry_on_exception<std::domain_error>()
                          .on_exhaustion(exhaustion::raise)
                          .clock(time);
    const scripted_step step{1};
    const auto result = run(execute_with_retry(step, late));
    BOOST_TEST((result.value() == 7 && result.attempts().size() == 4));
    const auto reasked = run(execute_with_retry(step, late.reprompt(policy.max_attempts(2))));
    BOOST_TEST((reasked.used_fallback() && reasked.attempts().size() == 2));
    BOOST_TEST(late.base.max_runs() == 4);
}

BOOST_AUTO_TEST_CASE(exceptions_are_failures_with_their_type) {
    int runs = 0;
    const auto step = [&]() -> asio::awaitable<void> {
        switch (++runs) {
        case 1:
            throw std::out_of_range("range");
        case 2:
            throw boost::system::system_error(asio::error::connection_refused);
        case 3:
            throw 3;
        default:
            co_return;
        }
    };
    const auto result = run(execute_with_retry(step, policy.max_attempts(4), trace));
    BOOST_TEST(result.success());
    BOOST_TEST(holds(data_of("retry_attempt"),
                     R"("reason":"range","error_type":"std::out_of_range","kind":"exception")"));
    BOOST_TEST(holds(data_of("retry_attempt", 1), R"("kind":"network")"));
    runs = 0;
    const auto picky =
        policy.on_exhaustion(exhaustion::skip).retry_on_exception<std::logic_error>();
    BOOST_TEST(run(execute_with_retry(step, picky)).attempts().size() == 2U);
}

BOOST_AUTO_TEST_CASE(results_may_be_void_or_move_only) {
    const auto nothing = [](const attempt& current) -> asio::awaitable<outcome<void>> {
        co_return current.number == 1 ? outcome<void>(invalid()) : outcome<void>();
    };
    const auto pointer = []() -> asio::awaitable<std::unique_ptr<int>> {
        co_return std::make_unique<int>(5);
    };
    for (const auto& each : {policy, policy.timeout(1s)}) {
        BOOST_TEST(run(execute_with_retry(nothing, each)).attempts().size() == 2U);
        BOOST_TEST(*run(execute_with_retry(pointer, each)).value() == 5);
    }
}

BOOST_AUTO_TEST_CASE(a_predicate_can_reject_a_result) {
    const scripted_step step{1, 3, 4, 5};
    const auto is_odd = [](int number) { return number % 2 == 1; };
    BOOST_TEST(run(execute_with_retry(step, policy.retry_if_result(is_odd))).value() == 4);
    const auto last = run(execute_with_retry(
        step, policy.on_exhaustion(exhaustion::return_last).retry_if_result(is_odd)));
    BOOST_TEST((!last.has_value() && *last.last_invalid_value() == 5));
}

BOOST_AUTO_TEST_CASE(on_retry_hears_of_each_failure_that_is_retried_before_its_wait) {
    std::string heard;
    const auto note = [&](const attempt_record& failed) {
        heard += text::concat(std::to_string(failed.number), failed.error.value().message, " ",
                              seconds_of({time->elapsed(), failed.delay}), ";");
    };
    const auto broken = [](const attempt_record&) { throw std::runtime_error("a bug"); };
    const scripted_step step{outage(), invalid("bad"), outage()};
    const auto reasks = retry_policy().on_retry([&](const attempt_record&) { heard += "reask;"; });
    const auto result = run(execute_with_retry(step, policy.max_attempts(2)
                                                         .backoff(backoff::fixed(2s))
                                                         .reprompt(reasks)
                                                         .on_retry(broken)
                                                         .on_retry(note)
                                                         .on_exhaustion(exhaustion::skip)));
    BOOST_TEST(result.attempts().size() == 3U);
    BOOST_TEST(heard == "1down 0 2;2bad 2 0;reask;");
}

BOOST_AUTO_TEST_CASE(a_backoff_from_a_function_sees_the_failure_and_is_capped) {
    const auto choose = [](int n, const failure& error) {
        if (n == 4) {
            throw std::runtime_error("a bug");
        }
        return error.kind == failure_kind::rate_limit ? 1h : 3s - (n * 2s);
    };
    const scripted_step step{outage(), outage(failure_kind::rate_limit), outage(), outage(), 1};
    run(execute_with_retry(
        step, policy.max_attempts(5).backoff(backoff::from_function(choose)).max_delay(9s)));
    BOOST_TEST(seconds_of(time->waits()) == "1 9 9");
    const auto squares = backoff::from_function([](int n) { return n * n * 1s; });
    BOOST_TEST(seconds_of(policy.max_attempts(4).backoff(squares).delays()) == "1 4 9");
}

BOOST_AUTO_TEST_CASE(any_text_in_a_name_or_a_reason_stays_within_its_json_line) {
    const std::string odd = "\"\\\n\x01 é" + std::string(1200, 'x');
    std::ostringstream out;
    json_lines_sink lines(out);
    const scripted_step step{invalid(odd), 1};
    run(execute_with_retry(step, policy, trace_scope(lines, odd, "flow", odd)));
    BOOST_REQUIRE(lines.flush());
    const std::string written = out.str();
    const auto events = text::split(text::trim(written), '\n');
    BOOST_REQUIRE(events.size() == 5U);
    const json::value failed = parsed(events[2]);
    BOOST_TEST(failed.at("step_name").as_string() == odd);
    BOOST_TEST(failed.at("item_id").as_string() == odd);
    BOOST_TEST(failed.at("data").at("reason").as_string() == odd);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
