// SPDX-License-Identifier: BSL-1.0

// Asks a second model when the first one fails. The provider is simulated.

#include <reprise/llm.hpp>
#include <reprise/testing.hpp>

#include <boost/asio.hpp>

#include <iostream>

namespace asio = boost::asio;
using reprise::testing::simulated_reply;

struct city {
    std::string name;
};
BOOST_DESCRIBE_STRUCT(city, (), (name))

asio::awaitable<void> run(reprise::model_client client) {
    auto model = client.model("anthropic/MODEL").with_fallback(client.model("openai/MODEL"));
    auto policy = reprise::retry_policy::for_services().max_attempts(2);
    reprise::model_request request("Name the capital of Norway.");

    auto answer = co_await reprise::ask_with_history<city>(model, request, policy);
    std::cout << answer.value().name << ", from model " << answer.attempts().back().alternative
              << '\n';
}

int main() try {
    // The first model is overloaded at both of its attempts.
    reprise::testing::loopback_provider provider(
        {simulated_reply::error(529), simulated_reply::error(529), R"({"name": "Oslo"})"});

    asio::io_context context;
    reprise::model_client client(context.get_executor(), provider.network());
    auto done = asio::co_spawn(context, run(client), asio::use_future);
    context.run();
    done.get();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
