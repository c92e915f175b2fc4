// SPDX-License-Identifier: BSL-1.0

#include "config/retry/vocabularies.hpp"

#include "support/coroutines.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(config_suite)

retry_policy policy_of(const std::string& step, const std::string& defaults = "{}",
                       bool as_batch = false) {
    const auto usual = config::parse_yaml(defaults, "d.yaml");
    return config::read_step_policy(
               config::with_defaults(config::parse_yaml(step, "w.yaml"), &usual), as_batch)
        .policy;
}

std::string runs_and_delays(const retry_policy& policy) {
    return text::concat(std::to_string(policy.max_runs()), ": ", seconds_of(policy.delays()));
}

/// The number of runs that a step gets if it always fails so.
int runs_given(const retry_policy& policy, const failure& error) {
    retry_state state(policy);
    while (state.on_failure(error, {}).retry()) {
    }
    return static_cast<int>(state.attempts().size());
}

BOOST_AUTO_TEST_CASE(each_vocabulary_gives_its_runs_and_delays) {
    const std::vector<std::pair<const char*, const char*>> cases{
        {"{}", "1: "},
        {"refine:", "3: 0 0"},
        {"refine: 'refine { max_attempts: 3 pass_failure_context: true backoff: exponential "
         "on_exhaustion: raise ValidationError }'",
         "3: 1 2"},
        {"refine: 'refine { on_exhaustion: raise ValidationError max_attempts: 2 backoff: none }'",
         "2: 0"},
        {"refine: |\n refine { // deep\n  max_attempts: 5 /* } */ backoff: exponential\n  "
         "on_exhaustion: raise RefineExhaustedError }",
         "5: 1 2 4 8"},
        {"refine: {max_attempts: 3, backoff: linear, on_exhaustion: skip}", "3: 1 2"},
        {"retry_config: {attempts: 5, backoff: exponential, initial_delay: 1s, max_delay: 30s, "
         "jitter: true, jitter_factor: 0.3, retry_on: [network, timeout], retry_budget: 5m, "
         "on_failure: stop}",
         "5: 1 2 4 8"},
        {"retry_config: {attempts: 3, retry_on: [network]}", "3: 1 2"},
        {"retry_config: {attempts: 3, on_failure: continue}", "3: 1 2"},
        {"retry_config: {attempts: 5, retry_on: [network, server_error], on_failure: {fallback: "
         "{command: save.sh}}}",
         "5: 1 2 4 8"},
        {"retry_config: {backoff: {exponential: {base: 3}}, initial_delay: 500ms}", "3: 0.5 1.5"},
        {"retry_config: {backoff: {type: linear, increment: 5}}", "3: 1 6"},
        {"retry_config: {backoff: !exponential {initial: 2s, multiplier: 4}}", "3: 2 8"},
        {"retry_config: {backoff: {fixed: {delay: 1h 30m}}}", "3: 30 30"},
        {"retry_config: {attempts: 6, backoff: fibonacci}", "6: 1 1 2 3 5"},
        {"retry_config: {backoff: {custom: {delays: [2s]}}}", "3: 2 30"},
        {"retry: {enabled: true, max_attempts: 3, on_exhausted: return_last}", "3: 1 2"},
        {"retry: {enabled: false}", "1: "},
        {"{retry: {backoff: linear}, reprompt: {}}", "4: 1 2 0"},
        {"reprompt: {}", "2: 1"},
        {"retry_policy: {max_retries: 3, backoff_schedule: [120, 300, 900, 1800], max_wait: 21600, "
         "failure_mode: fail_fast, min_count: 1}",
         "4: 120 300 900"},
        {"retry_policy: {max_retries: 5, backoff_schedule: [60, 120, 300, 600, 1200]}",
         "6: 60 120 300 600 1200"},
        {"retry_policy: {max_retries: 0}", "1: "},
        {"retry_policy: {max_retries: 5}", "6: 120 300 900 1800 1800"}};
    for (const auto& [step, expected] : cases) {
        BOOST_TEST(runs_and_delays(policy_of(step)) == expected, step);
    }
    BOOST_TEST(to_seconds(policy_of("retry_policy: {}").longest_total_wait()) == 1320 + 90);
    BOOST_TEST(policy_of("{retry: {}, reprompt: {}}", "{}", true).max_runs() == 6);
}

BOOST_AUTO_TEST_CASE(defaults_are_overridden_field_by_field_or_replaced_by_another_vocabulary) {
    const std::string defaults =
        "{retry: {max_attempts: 4, backoff: linear}, reprompt: {max_attempts: 2}}";
    BOOST_TEST(runs_and_delays(policy_of("retry: {attempts: 2}", defaults)) == "3: 1 0");
    BOOST_TEST(runs_and_delays(policy_of("reprompt: {enabled: false}", defaults)) == "4: 1 2 3");
    BOOST_TEST(runs_and_delays(policy_of("refine: {}", defaults)) == "3: 0 0");
}

BOOST_AUTO_TEST_CASE(what_is_retried_follows_the_vocabulary) {
    BOOST_TEST(runs_given(policy_of("retry_policy: {}"), outage(failure_kind::stall)) == 4);
    BOOST_TEST(runs_given(policy_of("retry_policy: {}"), outage()) == 1);
    BOOST_TEST(runs_given(policy_of("retry_policy: {retry_on: command}"),
                          outage(failure_kind::command)) == 4);
    BOOST_TEST(runs_given(policy_of("retry_config: {retry_on: [{pattern: '^do.n'}]}"), outage()) ==
               3);
    BOOST_TEST(runs_given(policy_of("retry_config: {retry_on: [{pattern: up}]}"), outage()) == 1);
    const auto options = [](const char* block) {
        return config::translate_options(config::parse_json(block, "c.json")).policy;
    };
    BOOST_TEST(runs_given(options(R"({"timeout": 120, "max_retries": 3})"),
                          outage(failure_kind::timeout)) == 4);
    const auto off = options(
        R"({"max_retries": 2, "retry_on_timeout": false, "retry_on_invalid_response": false})");
    BOOST_TEST((runs_given(off, outage(failure_kind::timeout)) == 1 &&
                runs_given(off, invalid()) == 1 && runs_given(off, outage()) == 3));
}

BOOST_AUTO_TEST_CASE(mistakes_are_refused_with_the_place_and_the_cause) {
    const std::vector<std::pair<const char*, const char*>> cases{
        {"retry:\n  max_attempts: 0",
         "w.yaml:2: max_attempts: expected a whole number of at least 1, found '0'"},
        {"retry:\n  max_delay: -1s", "w.yaml:2: max_delay: expected a duration"},
        {"retry: {initial_delay: soon}", "found 'soon'"},
        {"retry: {jitter_factor: 1.5}", "a number from 0 to 1"},
        {"retry: {retry_on: [{pattern: '('}]}", "pattern: bad pattern '('"},
        {"retry: {backoff: exponental}", "did you mean 'exponential'?"},
        {"retry: {max_atempts: 2}", "did you mean 'max_attempts'?"},
        {"refine: {}\nretry_config: {}", "w.yaml:2: retry_config: cannot stand beside 'refine'"},
        {"retry: {attempts: 2, max_retries: 1}", "cannot stand beside"},
        {"refine: |\n  refine {\n    max_attempts 3\n  }",
         "w.yaml:3: refine: expected ':', found '3'"},
        {"refine: 'refine { backoff: none'", "the end of the block"},
        {"refine: {on_exhaustion: fallback}", "needs a value or a step"},
        {"refine: {context_scope: all}", "unsupported"},
        {"retry: {backoff: {fixed: {base: 2}}}", "base: unknown key"}};
    for (const auto& [step, expected] : cases) {
        BOOST_TEST(holds(thrown_by([step = step] { return policy_of(step); }), expected));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
