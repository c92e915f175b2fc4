// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm.hpp>

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(the_contract_heals_on_every_protocol) {
    request.system = "You extract terms.";
    request.max_tokens = 100;
    request.temperature = 0.2;
    for (const char* name : all_protocols) {
        const loopback_provider provider(script{
            R"({"parties": "A, B"})", R"({"parties": "A, B", "termination_clause": "30 days"})"});
        const auto result = run(ask_json(
            model_at(provider.network(), name), request,
            validator().required_fields({"parties", "termination_clause"}), policy, trace));
        BOOST_TEST(result.value().at("termination_clause") == "30 days");
        const auto seen = provider.requests();
        BOOST_REQUIRE(seen.size() == 2U);
        BOOST_TEST(seen[0].prompt == "List the terms.");
        BOOST_TEST(seen[1].prompt ==
                   "List the terms.\n\n[PREVIOUS ATTEMPT FAILED]\nReason: Missing required fields: "
                   "['termination_clause']. "
                   "Present fields: ['parties'].\nPlease correct these issues in your response.");
        BOOST_TEST((seen[1].system == request.system && seen[1].model == "m"));
        BOOST_TEST(result.usage().output_tokens == 5 + 13);
    }
    BOOST_TEST(
        event_types().starts_with("step_start refine_start model_call model_response retry_attempt "
                                  "retry_start model_call model_response step_end"));
}

BOOST_AUTO_TEST_CASE(one_layer_retries_and_a_hint_is_the_least_wait) {
    for (const char* name : all_protocols) {
        const loopback_provider provider(
            script{simulated_reply::error(500),
                   simulated_reply::error(429).with_header("Retry-After", "45"),
                   simulated_reply::error(529)});
        const auto before = time->elapsed();
        BOOST_TEST(ask_text(model_at(provider.network(), name), policy).stop_reason() ==
                   stop_reason::attempts);
        BOOST_TEST(provider.requests().size() == 3U);
        BOOST_TEST(provider.requests().back().prompt == request.prompt);
        BOOST_TEST(to_seconds(time->elapsed() - before) == 45);
    }
    BOOST_TEST(holds(data_of("retry_attempt", 1),
                     R"("kind":"rate_limit","retry_after_s":45,"delay_s":45)"));
}

BOOST_AUTO_TEST_CASE(a_hint_of_days_and_a_billing_error_end_the_loop_at_once) {
    const loopback_provider provider(script{
        simulated_reply::error(429).with_header("Retry-After", "259200"),
        simulated_reply::raw(429, R"({"error":{"type":"insufficient_quota","message":"Pay."}})")});
    const auto asked = model_at(provider.network());
    BOOST_TEST(holds(ask_text(asked, policy).exhaustion_error()->what(),
                     "asked to wait 3d, which is beyond max_hint"));
    BOOST_TEST(ask_text(asked, policy).exhaustion_error()->error().kind == failure_kind::quota);
    BOOST_TEST((provider.requests().size() == 2 && time->waits().empty()));
}

BOOST_AUTO_TEST_CASE(cancelling_a_backoff_sends_nothing_more) {
    const loopback_provider provider(script{simulated_reply::error(500)});
    const running task(context, ask_json(model_at(provider.network()), request, validator(),
                                         policy.backoff(backoff::fixed(9s))));
    while (!time->next_deadline()) {
        context.run_one();
    }
    task.cancel();
    context.run();
    BOOST_TEST((task.aborted() && provider.requests().size() == 1));
}

BOOST_AUTO_TEST_CASE(feedback_is_capped_never_accumulates_and_makes_no_empty_turn) {
    const loopback_provider provider(script{std::string(50'000, 'x'), "", "{}"});
    BOOST_TEST(run(ask_json(model_at(provider.network(), "anthropic/m"), request, validator(),
                            policy.feedback(feedback::failed_validation)))
                   .success());
    const auto seen = provider.requests();
    BOOST_TEST(seen.at(1).prompt.size() < 9000U);
    BOOST_TEST(seen.at(2).prompt == "List the terms.\n\n---\nYour response failed validation: The "
                                    "response is empty.\n"
                                    "Your response: (empty)\nPlease correct and respond again.");
    request.prompt = " ";
    BOOST_TEST(holds(told(model_at(provider.network())), "the prompt is empty"));
    BOOST_TEST(provider.requests().size() == 3U);
}

BOOST_AUTO_TEST_CASE(an_echoed_key_goes_no_further) {
    const std::string key = testing::provider_options().api_key;
    const loopback_provider provider(
        script{simulated_reply::error(500, "bad key " + key),
               simulated_reply::raw(502, std::string(290, 'x') + key, "text/html"),
               simulated_reply::raw(200, std::string(190, 'x') + key), "your key is " + key + "."});
    std::string everything;
    request.stream = true;
    request.on_text = [&](std::string_view piece) { everything += piece; };
    BOOST_TEST(ask_text(model_at(provider.network()), policy.max_attempts(4)).value() ==
               "your key is [redacted].");
    BOOST_TEST(everything == "your key is [redacted].");
    for (const auto& event : sink.events()) {
        BOOST_TEST(!text::contains(to_json_line(event), key.substr(0, 9)));
    }
}

BOOST_AUTO_TEST_CASE(keys_come_from_the_usual_variables_and_a_wrong_one_is_an_auth_failure) {
    const loopback_provider provider(script{"hi"});
    const std::string key = testing::provider_options().api_key;
    const auto changed = [&](std::map<std::string, std::string> variables) {
        return with_variables(provider.network(), std::move(variables));
    };
    BOOST_TEST(thrown_by([&] { return model_at(changed({{"GOOGLE_API_KEY", ""}}), "gemini/m"); }) ==
               "gemini/m needs a key: set GOOGLE_API_KEY or GEMINI_API_KEY");
    BOOST_TEST(
        holds(thrown_by([&] { return model_at(provider.network(), "claude"); }), "PROVIDER/MODEL"));
    BOOST_TEST(call(model_at(changed({{"GOOGLE_API_KEY", ""}, {"GEMINI_API_KEY", key + "\n"}}),
                             "gemini/m"))
                   .has_value());
    BOOST_TEST(call(model_at(changed({{"ANTHROPIC_API_KEY", ""}, {"ANTHROPIC_AUTH_TOKEN", key}}),
                             "anthropic/m"))
                   .has_value());
    for (const char* name : all_protocols) {
        BOOST_TEST(holds(told(model_at(changed({{"ANTHROPIC_API_KEY", "no"},
                                                {"OPENAI_API_KEY", "no"},
                                                {"GOOGLE_API_KEY", "no"}}),
                                       name)),
                         "auth: "));
    }
}

BOOST_AUTO_TEST_CASE(azure_has_its_own_urls_and_header) {
    const loopback_provider provider(script{"hi"});
    const auto azure = with_variables(
        provider.network(), {{"AZURE_OPENAI_ENDPOINT", provider.url()},
                             {"AZURE_OPENAI_API_KEY", testing::provider_options().api_key}});
    BOOST_TEST(
        (call(model_at(azure, "azure/d")) &&
         call(model_at(with_variables(azure, {{"OPENAI_API_VERSION", "2024-10-21"}}), "azure/d"))));
    BOOST_TEST(provider.requests().at(0).target == "/openai/v1/chat/completions");
    BOOST_TEST(provider.requests().at(1).target ==
               "/openai/deployments/d/chat/completions?api-version=2024-10-21");
    BOOST_TEST((provider.requests().at(1).headers.contains("api-key") &&
                !provider.requests().at(1).headers.contains("authorization")));
}

BOOST_AUTO_TEST_CASE(fallback_models_share_one_history) {
    const loopback_provider provider([](const received_request& seen) {
        if (seen.protocol == "gemini") {
            return simulated_reply("third");
        }
        return simulated_reply::error(seen.protocol == "anthropic" ? 402 : 500);
    });
    const auto chain = model_at(provider.network(), "anthropic/m")
                           .with_fallback(model_at(provider.network()))
                           .with_fallback(model_at(provider.network(), "gemini/m"));
    const auto result = ask_text(chain, policy.max_attempts(2).backoff(backoff::fixed(7s)));
    BOOST_TEST((result.value() == "third" && result.attempts().size() == 4 &&
                result.attempts().back().alternative == 2));
    BOOST_TEST(seconds_of(time->waits()) == "7");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
