// SPDX-License-Identifier: BSL-1.0

#include "text/time_text.hpp"

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(each_kind_of_token_has_its_price_and_an_unknown_one_is_not_zero) {
    const token_usage usage{1000, 100, 600, 100, 50};
    token_prices prices{2, 10};
    BOOST_TEST(prices.priced(usage).nanodollars == 3'050'000);
    BOOST_TEST(prices.priced(usage, "batch").nanodollars == 3'050'000);
    prices = {2, 10, 0.5, 2.5, 1, 5};
    BOOST_TEST(prices.priced(usage).nanodollars == 600'000 + 300'000 + 250'000 + 1'000'000);
    BOOST_TEST(prices.priced({1000, 100}, "batch").cost().value() == 0.0015);

    token_usage sum = prices.priced(usage);
    BOOST_TEST((!usage.cost() && !(sum += usage).cost()));
    BOOST_TEST(token_prices().priced(usage).cost().value() == 0);
    for (const auto& [dollars, shown] :
         {std::pair(0.0, "$0.00"), std::pair(0.5, "$0.50"), std::pair(0.0031416, "$0.00314"),
          std::pair(1234.567, "$1234.57")}) {
        BOOST_TEST(format_dollars(dollars) == shown);
    }
}

BOOST_AUTO_TEST_CASE(a_list_in_litellms_format_gives_a_providers_own_prices) {
    const json::value list = parsed(R"({
        "m": {"litellm_provider": "openai", "input_cost_per_token": 2.5e-06, "output_cost_per_token": 1e-05,
              "cache_read_input_token_cost": 1.25e-06, "input_cost_per_token_batches": 1.25e-06, "max_output_tokens": 64},
        "gemini/m": {"input_cost_per_token": 1e-06, "output_cost_per_token": 2e-06,
                     "input_cost_per_token_above_200k_tokens": 2e-06, "output_cost_per_token_above_200k_tokens": 3e-06},
        "pictures": {"litellm_provider": "openai", "output_cost_per_image": 0.04}})");
    const token_prices own = find_prices(list, "openai/m").value();
    BOOST_TEST(
        (own.priced({1000, 100, 200}).nanodollars == 3'250'000 && own.max_output_tokens == 64));
    BOOST_TEST(own.priced({1000, 0}, "batch").nanodollars == 1'250'000);
    BOOST_TEST(find_prices(list, "gemini/m").value().priced({200'000, 1000}).nanodollars ==
               202'000'000);
    BOOST_TEST(find_prices(list, "gemini/m").value().priced({300'000, 1000}).nanodollars ==
               603'000'000);
    BOOST_TEST((!find_prices(list, "groq/m") && !find_prices(list, "openai/pictures")));
}

BOOST_AUTO_TEST_CASE(a_price_that_the_list_lacks_changes_in_proportion) {
    const json::value list = parsed(R"({"anthropic/m": {
        "input_cost_per_token": 2e-06, "output_cost_per_token": 1e-05,
        "cache_read_input_token_cost": 2e-07, "cache_creation_input_token_cost": 2.5e-06,
        "cache_creation_input_token_cost_above_1hr": 4e-06, "cache_creation_input_token_cost_above_12hr": 1,
        "input_cost_per_token_above_1k_tokens": 4e-06, "input_cost_per_token_above_2k_tokens": 6e-06,
        "input_cost_per_token_batches": 1e-06, "cache_read_input_token_cost_batches": 2e-07,
        "output_cost_per_token_priority": 2e-05, "input_cost_per_token_cache_hit": 1}})");
    const token_prices prices = find_prices(list, "anthropic/m").value();
    token_usage written{100, 0, 0, 100};
    BOOST_TEST(prices.priced(written).nanodollars == 250'000);
    written.cache_write_1h_tokens = 100;
    BOOST_TEST(prices.priced(written).nanodollars == 400'000);
    BOOST_TEST(prices.priced(written, "batch").nanodollars == 200'000);
    BOOST_TEST(prices.priced({100, 0, 100}, "batch").nanodollars == 20'000);
    BOOST_TEST(prices.priced({2000, 0}, "batch").nanodollars == 4'000'000);
    BOOST_TEST(prices.priced({3000, 0}, "default").nanodollars == 18'000'000);
    BOOST_TEST(prices.priced({0, 100}, "priority").nanodollars == 2'000'000);
    BOOST_TEST(!prices.priced({0, 100}, "flex").cost());
}

BOOST_AUTO_TEST_CASE(a_scheduled_price_holds_from_its_time_on) {
    const json::value list = parsed(R"({"gemini/m": {
        "input_cost_per_token": 1e-06, "output_cost_per_token": 0, "scheduled_pricing": [
        {"effective_at": "2027-01-01T08:00:00Z", "input_cost_per_token": 2e-06}]}})");
    const wall_time change = text::parse_timestamp("2027-01-01T08:00:00Z").value();
    BOOST_TEST(find_prices(list, "gemini/m", change - 1s).value().input == 1);
    BOOST_TEST(find_prices(list, "gemini/m", change).value().input == 2);
}

BOOST_AUTO_TEST_CASE(a_reply_is_priced_by_all_that_it_reports) {
    token_prices prices{1000, 1000};
    prices.variants.push_back({"priority", 0, 2000, 2000});
    const auto cost_of = [&](std::string_view name, std::string_view answer,
                             std::string_view rest) {
        const loopback_provider provider(
            script{simulated_reply::raw(200, text::concat("{", answer, ",", rest, "}"))});
        return call(model_at(provider.network(), name).with_prices(prices))
                   .value()
                   .usage.nanodollars /
               1'000'000;
    };
    const auto* chat = R"("choices": [{"finish_reason": "stop", "message": {"content": "a"}}])";
    const auto of_chat = [&](std::string_view usage, std::string_view more = "") {
        return cost_of("openai/m", chat,
                       text::concat(more,
                                    R"("usage": {"prompt_tokens": 8, "completion_tokens": 2, )",
                                    usage, "}"));
    };
    BOOST_TEST(of_chat(R"("total_tokens": 500)") == 500);
    BOOST_TEST(of_chat(R"("prompt_tokens_details": {"cache_creation_tokens": 8})") == 12);
    BOOST_TEST(of_chat(R"("total_tokens": 10)", R"("service_tier": "priority", )") == 20);
    BOOST_TEST(cost_of("anthropic/m",
                       R"("content": [{"type": "text", "text": "a"}], "stop_reason": "end_turn")",
                       R"("usage": {"output_tokens": 1, "cache_creation_input_tokens": 8,
                                    "cache_creation": {"ephemeral_1h_input_tokens": 4}})") == 14);
    BOOST_TEST(
        cost_of(
            "gemini/m",
            R"("candidates": [{"content": {"parts": [{"text": "a"}]}, "finishReason": "STOP"}])",
            R"("usageMetadata": {"promptTokenCount": 8, "candidatesTokenCount": 2, "serviceTier": "priority"})") ==
        20);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
