// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/policy_json.hpp>

#include "support/coroutines.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_policy_from_json_has_the_keys_of_a_workflows_block) {
    const auto read = policy_from_json(parsed(R"({"attempts": 4, "backoff": "exponential",
        "initial_delay": "500ms", "max_delay": 1.5, "retry_on": ["network"], "on_failure": "continue"})"));
    const scripted_step step{outage()};
    BOOST_TEST(run(execute_with_retry(step, read.clock(time))).attempts().size() == 4U);
    BOOST_TEST(seconds_of(time->waits()) == "0.5 1 1.5");
    const scripted_step other{invalid()};
    BOOST_TEST(run(execute_with_retry(other, read)).stop_reason() == stop_reason::permanent);
    const auto once =
        policy_from_json(parsed(R"({"enabled": false, "attempts": 4, "timeout": 1})"));
    BOOST_TEST(to_json_text(policy_to_json(once)) == R"({"max_attempts":1,"timeout":"1s"})");
    const auto endless = policy.max_attempts(std::numeric_limits<int>::max()).timeout(1s);
    BOOST_TEST(policy_from_json(policy_to_json(endless.reprompt(endless))).max_runs() >=
               2'000'000'000);
    BOOST_TEST(to_json_text(policy_to_json(policy_from_json(json::object()))) ==
               R"({"max_attempts":3})");
}

BOOST_AUTO_TEST_CASE(every_setting_is_written_and_read_back) {
    const auto reasks = retry_policy()
                            .backoff(backoff::schedule({1ns, 90min}))
                            .jitter(jitter::additive(2s))
                            .feedback(feedback::failed_validation)
                            .pass_failure_context(false)
                            .on_exhaustion(exhaustion::return_last);
    const auto full = policy.max_attempts(5)
                          .backoff(backoff::linear(1s, 250ms))
                          .jitter(jitter::full())
                          .max_delay(1min)
                          .time_budget(1h)
                          .max_total_wait(30min)
                          .timeout(10s)
                          .deadline(2h)
                          .hedge(hedge::percentile(99.5).at_most(2))
                          .alternatives(1)
                          .hint_replaces_backoff()
                          .stop_on_no_progress()
                          .retry_on({failure_kind::auth, failure_kind::validation})
                          .raise_as("No Luck")
                          .breaker(circuit_breaker({5, 10s, 1, 2, 0.5, 20, 1min}))
                          .skip_while_down(circuit_breaker())
                          .throttle(retry_throttle(20, 0.5))
                          .concurrency_limit(concurrency_limit(8))
                          .reprompt(reasks);
    const json::value expected = parsed(R"({"max_attempts": 5,
        "backoff": {"type": "linear", "initial": "1s", "increment": "250ms"}, "jitter": "full",
        "max_delay": "1m", "time_budget": "1h", "max_wait": "30m", "max_hint": "10m",
        "timeout": "10s", "deadline": "2h", "hedge": {"after": "p99.5", "max_hedges": 2},
        "alternatives": 1, "hint_replaces_backoff": true, "stop_on_no_progress": true,
        "retry_on": ["validation", "auth"], "on_exhaustion": "raise", "on_exhaustion_target": "No Luck",
        "circuit_breaker": {"failure_rate": 0.5, "minimum_calls": 20, "window": "1m",
            "timeout": "10s", "half_open_requests": 1, "success_threshold": 2},
        "skip_while_down": {"failure_threshold": 5, "timeout": "30s", "half_open_requests": 3,
            "success_threshold": 3},
        "throttle": {"max_tokens": 20.0, "token_ratio": 0.5}, "concurrency_limit": 8,
        "reprompt": {"max_attempts": 3, "backoff": {"type": "schedule", "delays": [1e-9, "1h 30m"]},
            "jitter": {"additive": "2s"}, "pass_failure_context": false, "on_exhaustion": "return_last",
            "feedback": "---\nYour response failed validation: ${reason}\nYour response: ${response}\nPlease correct and respond again."}})");
    BOOST_TEST(json::value(policy_to_json(full)) == expected);
    const auto read = policy_from_json(parsed(to_json_text(policy_to_json(full))));
    BOOST_TEST(json::value(policy_to_json(read)) == expected);
    BOOST_TEST((read.delays() == full.delays()));
}

BOOST_AUTO_TEST_CASE(a_pattern_and_a_wording_that_were_read_can_be_written_again) {
    const auto given = parsed(
        R"({"max_attempts": 2, "retry_on": [{"pattern": "down"}], "feedback": "No: ${reason}"})");
    const auto read = policy_from_json(given, [](const std::string& word) {
        return [word](const failure& error) { return error.message == word; };
    });
    BOOST_TEST(json::value(policy_to_json(read)) == given);
    BOOST_TEST(retry_state(read).on_failure(outage(), {}).retry());
    BOOST_TEST(!retry_state(read).on_failure(invalid(), {}).retry());
}

BOOST_AUTO_TEST_CASE(what_cannot_be_read_or_written_is_refused_by_name) {
    const std::vector<std::pair<std::string, const char*>> cases{
        {"[]", "policy: expected a map"},
        {R"({"max_atempts": 2})", "policy.max_atempts: unknown key; did you mean 'max_attempts'?"},
        {R"({"max_attempts": 0})", "policy.max_attempts: expected a whole number of at least 1"},
        {R"({"attempts": 2, "max_retries": 1})", "keep one of them"},
        {R"({"reprompt": {"backoff": [1, "x"]}})",
         "policy.reprompt.backoff[1]: expected a duration"},
        {R"({"reprompt": {"reprompt": {}}})", "policy.reprompt: a reprompt policy may not"},
        {R"({"reprompt": {"deadline": 1}})", "policy.reprompt.deadline: this applies to the whole"},
        {R"({"retry_on": {"pattern": "x"}})", "the second argument of policy_from_json"},
        {R"({"on_failure": {"fallback": 1}})", "give it in code"},
        {R"({"hedge": {"after": {}}})", "policy.hedge.after: expected text"},
        {std::string(20, '[') + std::string(20, ']'), "nested more deeply"}};
    for (const auto& one : cases) {
        BOOST_TEST(
            holds(thrown_by([&] { return policy_from_json(parsed(one.first)); }), one.second));
    }
    BOOST_CHECK_THROW(static_cast<void>(policy_from_json(1)), std::invalid_argument);
    for (const auto& opaque :
         {policy.retry_on_exception<std::bad_alloc>(), policy.fallback(1).base,
          policy.backoff(backoff::from_function([](int) { return 1s; })),
          policy.feedback([](const failure& error) { return error.message; })}) {
        BOOST_CHECK_THROW(policy_to_json(opaque), std::invalid_argument);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
