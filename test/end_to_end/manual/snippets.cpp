// SPDX-License-Identifier: BSL-1.0

// The manual's C++, where it is not part of an example. manual_test.cpp checks that each block is
// here.

#include <reprise/batch.hpp>
#include <reprise/llm.hpp>

#include "support/checks.hpp"
#include "support/providers.hpp"

struct booking {
    int guests = 0;
    std::string code;
};
BOOST_DESCRIBE_STRUCT(booking, (), (guests, code))

template <>
inline void reprise::annotate(reprise::fields<booking>& of) {
    of.at<&booking::guests>().description("Adults and children").minimum(1).maximum(8);
    of.at<&booking::code>().max_size(6).pattern("^[A-Z0-9]+$");
}

namespace reprise::test {

asio::awaitable<json::value> loop_snippet(const model& model, const model_request& request,
                                          const validator& validator, trace_sink& sink) {
    auto policy = reprise::retry_policy().max_attempts(3).backoff(reprise::backoff::exponential());
    auto extract = [&](reprise::attempt attempt) -> asio::awaitable<json::value> {
        auto reply = co_await model.call(request, attempt);
        co_return validator.parse(reply.text).value(); // throws what is wrong with it
    };
    reprise::trace_scope trace(sink, "Extract");
    auto result = co_await reprise::execute_with_retry(extract, policy, trace);
    co_return result.value();
}

asio::awaitable<std::size_t> batch_snippet(const model_client& client,
                                           const std::vector<batch_request>& requests,
                                           const validator& rules) {
    const auto keeping = reprise::retry_policy().on_exhaustion(reprise::exhaustion::return_last);
    const auto reprompts = keeping.max_retries(2).feedback(reprise::feedback::failed_validation);
    const reprise::batch_options options(keeping.max_retries(3).reprompt(reprompts));
    const auto model = client.model("openai/MODEL");
    auto results = co_await reprise::ask_batch(model, requests, rules, options);
    co_return results.at(0).attempts.size();
}

BOOST_AUTO_TEST_SUITE(manual_suite)

BOOST_FIXTURE_TEST_CASE(the_snippets_of_the_loop_and_of_batches_run, provider_fixture) {
    const loopback_provider provider(script{"[1]", "no", "[2]"});
    const model_client client(context.get_executor(), provider.network(), time);
    const model asked = client.model("openai/m");
    const validator rules;
    BOOST_TEST(to_json_text(run(loop_snippet(asked, request, rules, sink))) == "[1]");
    const std::vector<batch_request> requests{{"a", request}};
    BOOST_TEST(run(batch_snippet(client, requests, rules)) == 2U);
}

BOOST_AUTO_TEST_CASE(the_snippet_of_bounds_reaches_the_schema) {
    BOOST_TEST(schema_of<booking>().at_pointer("/properties/guests/maximum") == 8);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
