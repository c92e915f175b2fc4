// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

#include <boost/json/parse.hpp>

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(real_servers_suite)

BOOST_FIXTURE_TEST_CASE(costs_agree_with_litellms_own_on_its_price_list, runner_fixture,
                        *needs(litellm_python)) {
    variables["PYTHON"] = litellm_python.path();
    variables["SCRIPT"] = source_path("test/peers/litellm_costs.py");
    const ran theirs = sh(R"("$PYTHON" "$SCRIPT" openai/gpt-4o openai/gpt-4.1-mini openai/o3 )"
                          "openai/gpt-5 openai/gpt-5.4 openai/gpt-6-luna "
                          "anthropic/claude-haiku-4-5 anthropic/claude-sonnet-4-5 "
                          "anthropic/claude-opus-4-6 gemini/gemini-2.5-pro gemini/gemini-2.5-flash "
                          "gemini/gemini-3.6-flash groq/openai/gpt-oss-20b");
    const auto lines = theirs.lines();
    BOOST_REQUIRE_MESSAGE(theirs.status == 0 && lines.size() > 100, theirs.err);
    const json::value list = json::parse(file_text(std::string(lines.front().as_string())));
    for (const json::value& line : std::span(lines).subspan(1)) {
        const auto count = [&](std::size_t index) {
            return line.at("tokens").at(index).as_int64();
        };
        token_usage usage{count(0), count(1), count(2), count(3), count(5)};
        usage.cache_write_1h_tokens = count(4);
        const token_prices prices = find_prices(list, line.at("model").as_string()).value();
        const double ours = prices.priced(usage, line.at("tier").as_string()).cost().value();
        BOOST_TEST(std::abs(ours - line.at("cost").as_double()) < 2e-9, to_json_text(line) << ours);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
