// SPDX-License-Identifier: BSL-1.0

#include "llm/classify.hpp"

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(every_labelled_reply_gets_its_kind_and_hint) {
    const auto cases = json_lines(file_text(source_path("test/data/provider_replies.jsonl")));
    BOOST_TEST(cases.size() == 30U);
    for (const text::json_view one : cases) {
        BOOST_TEST_INFO_SCOPE(one["id"].string());
        auto reply = simulated_reply::raw(static_cast<int>(one["status"].integer()),
                                          std::string(one["body"].string()));
        for (const auto& header : one["headers"].members()) {
            reply.headers[text::lower(header.key())] = header.value().as_string();
        }
        const loopback_provider provider(script{reply});
        const bool own = text::is_one_of(one["provider"].string(), {"anthropic", "gemini"});
        const auto result = call(model_at(
            provider.network(), text::concat(own ? one["provider"].string() : "openai", "/m")));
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

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
