// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/ask.hpp>

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(a_stream_that_loses_to_the_fallback_model_is_counted_and_its_text_is_void) {
    const loopback_provider provider([](const received_request& asked) {
        return asked.model == "slow"
                   ? simulated_reply("Well", simulated_reply::ending::endless_pings)
                   : simulated_reply("Done.");
    });
    const auto asked =
        model_at(provider.network(), "anthropic/slow").with_fallback(model_at(provider.network()));
    std::string shown;
    request.stream = true;
    request.on_text = [&](std::string_view text) { shown += text; };
    request.on_restart = [&] { shown += "|"; };
    const running call(
        context, ask_json(asked, request, validator::plain_text(), policy.hedge(hedge::fixed(2s))));
    while (shown != "Well") {
        context.run_one();
    }
    time->advance(2s);
    context.run();
    const auto result = call.get();
    BOOST_TEST(shown == "Well|Done.");
    BOOST_TEST((result.attempts()[0].superseded() && result.attempts()[1].alternative == 1));
    const auto wasted = usage_of_failures(result.attempts()).input_tokens;
    BOOST_TEST((wasted > 0 && result.usage().input_tokens == 2 * wasted));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
