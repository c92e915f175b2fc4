// SPDX-License-Identifier: BSL-1.0

#include "llm/errors/classify.hpp"

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(every_labelled_reply_gets_its_kind_and_hint) {
    const auto cases = json_lines(file_text(source_path("test/data/provider_replies.jsonl")));
    BOOST_TEST(cases.size() == 47U);
    for (const text::json_view one : cases) {
        BOOST_TEST_INFO_SCOPE(one["id"].string());
        auto reply = simulated_reply::raw(static_cast<int>(one["status"].integer()),
                                          std::string(one["body"].string()));
        for (const auto& header : one["headers"].members()) {
            reply.headers[text::lower(header.key())] = header.value().as_string();
        }
        const loopback_provider provider(script{"It has sent a finish reason.", reply});
        const bool own = text::is_one_of(one["provider"].string(), {"anthropic", "gemini"});
        const auto asked = model_at(provider.network(),
                                    text::concat(own ? one["provider"].string() : "openai", "/m"));
        BOOST_REQUIRE(call(asked).has_value());
        const auto result = call(asked);
        BOOST_REQUIRE(!result);
        BOOST_TEST(to_string(result.error().kind) == one["kind"].string());
        BOOST_TEST((treatment_of(result.error().kind) == treatment::repeat) ==
                   one["retry"].is_true());
        BOOST_TEST(to_seconds(result.error().retry_after.value_or(-1s)) ==
                   one["wait_s"].number().value_or(-1));
    }
}

BOOST_AUTO_TEST_CASE(other_replies_of_the_same_kinds_are_known_too) {
    const auto verdict = [](int status, std::string error, http::headers headers = {}) {
        const failure found = detail::classify_reply(
            {status, std::move(headers), "{\"error\":" + std::move(error) + "}"}, detail::secret(),
            wall_time(1781092800s));
        return text::concat(to_string(found.kind), found.permanent ? "!" : "",
                            found.retry_after ? " " + seconds_of({*found.retry_after}) : "");
    };
    BOOST_TEST(verdict(429, R"({"details":{"error_code":"enforced_spend_limit_reached"}})",
                       {{"retry-after", "5"}}) == "quota");
    BOOST_TEST(
        verdict(
            429,
            R"({"details":[{"violations":[{"quotaId":"RequestsPerDayPerModel"}]},{"retryDelay":"9s"}]})") ==
        "quota");
    BOOST_TEST(verdict(429, R"({"message":"metric x, limit: 0"})") == "quota");
    BOOST_TEST(verdict(429, R"({"message":"Request too large: Limit 300, Requested 20"})") ==
               "rate_limit");
    BOOST_TEST(verdict(402, R"({"metadata":{"reason":"in_flight_budget_exhausted"}})") ==
               "rate_limit");
    BOOST_TEST(verdict(429, R"({"metadata":{"headers":{"X-RateLimit-Reset":"1781092830000"}}})") ==
               "rate_limit 30");
    BOOST_TEST(verdict(429, R"({"code":"429","message":"Please retry after 86400 seconds."})") ==
               "rate_limit 86400");
    BOOST_TEST(verdict(429, "{}",
                       {{"x-ratelimit-remaining-requests", "9"},
                        {"x-ratelimit-reset-requests", "5h"},
                        {"x-ratelimit-remaining-tokens", "0"},
                        {"x-ratelimit-reset-tokens", "2m59.5s"}}) == "rate_limit 179.5");
    BOOST_TEST(verdict(413, R"({"message":"Request too large: Limit 6000, Requested 9000"})") ==
               "bad_request");
    BOOST_TEST(verdict(409, "{}") == "server_error");
    BOOST_TEST(verdict(500, "{}", {{"x-should-retry", "false"}, {"retry-after", "1"}}) ==
               "server_error!");
    BOOST_TEST(verdict(400, "{}", {{"x-should-retry", "true"}}) == "server_error");
}

BOOST_AUTO_TEST_CASE(an_error_is_the_items_or_everyones) {
    const auto verdict = [](int status, const std::string& body) {
        const failure found = detail::classify_reply({status, {}, body}, detail::secret(), {});
        const std::array scopes{"", " of the model", " unclear"};
        return text::concat(to_string(found.kind),
                            scopes.at(static_cast<std::size_t>(found.scope)));
    };
    for (const auto& [status, error, right] :
         std::vector<std::tuple<int, std::string, std::string>>{
             {403, R"("Content violates usage guidelines")", "refusal"},
             {403, R"("Blocked by your organization's guardrail.")", "refusal"},
             {403, R"("Your account was suspended under our content policy.")", "auth"},
             {403, R"("This key has no access to prompt caching.")", "auth"},
             {403, R"("This content is not available in your region.")", "auth"},
             {403, R"("Prompt blocked by a guardrail: it has location data")", "refusal"},
             {400, R"("Content Exists Risk")", "refusal"},
             {400, R"("Input is too long for requested model.")", "context_length"},
             {400, R"("Invalid model input: the image is too small")", "bad_request"},
             {400, R"("Invalid content: \"my account has been suspended\"")", "bad_request"},
             {400, R"("Incorrect API key provided: xx")", "auth"},
             {400, R"("Your organization has been restricted.")", "auth"},
             {400, R"({"code":"budget_exceeded"})", "quota"},
             {429, R"("Rate limit exceeded: free-models-per-day")", "quota"},
             {429, R"("Rate limit: 0.5 requests a second")", "rate_limit"},
             {403, R"("Forbidden")", "auth unclear"},
             {429, R"("You have run out of credits.")", "quota"},
             {429, R"("Your balance is insufficient.")", "quota"},
             {429, R"("Too fast. Add 10 credits to raise the limit.")", "rate_limit"},
             {429, R"({"code":"billing_not_active"})", "quota"},
             {429,
              R"({"code":"insufficient_quota","message":"See /help/en/error-code#token-limit"})",
              "rate_limit"},
             {400, R"("Your account has been deactivated.")", "auth"},
             {400, R"("Streaming is disabled here.")", "bad_request"},
             {400, R"({"status":"FAILED_PRECONDITION","message":"No."})", "auth"},
             {404, R"("The model m does not exist")", "bad_request of the model"},
             {400, R"({"code":"model_decommissioned"})", "bad_request of the model"},
             {400, R"("m is not a valid model ID")", "bad_request of the model"},
             {500, R"("Failed to parse input at pos 22: \"data\": {")", "validation"}}) {
        BOOST_TEST(verdict(status, "{\"error\":" + error + "}") == right, error);
    }
    for (const std::string code :
         {"organization_on_hold", "cmek_key_disabled", "cmek_key_network_blocked",
          "cmek_not_approved", "claude_code_key_creator_not_member", "inference_geo_required"}) {
        BOOST_TEST(verdict(400, R"({"error":{"details":{"error_code":")" + code + "\"}}}") ==
                   "auth");
    }
    BOOST_TEST(verdict(403, "<html>Your prompt access is blocked</html>") == "auth unclear");
    BOOST_TEST(verdict(498, "") == "server_error");
}

BOOST_AUTO_TEST_CASE(a_server_that_validates_the_answer_gives_the_feedback) {
    const loopback_provider provider(
        script{simulated_reply::raw(400, R"({"error":{"code":"json_validate_failed",)"
                                         R"("message":"No JSON.","failed_generation":"{a"}})"),
               "{}"});
    BOOST_TEST(ask_text(model_at(provider.network()), policy.feedback(feedback::failed_validation))
                   .success());
    BOOST_TEST(
        holds(provider.requests().at(1).prompt, "validation: No JSON.\nYour response: {a\n"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
