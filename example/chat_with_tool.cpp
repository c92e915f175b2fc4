// SPDX-License-Identifier: BSL-1.0

// A chat on standard input, with a tool. Give PROVIDER/MODEL, or nothing for a simulated model,
// whose first call of the tool is invalid.

#include <reprise/llm.hpp>
#include <reprise/testing.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>

namespace asio = boost::asio;

struct place {
    std::string city;
};
BOOST_DESCRIBE_STRUCT(place, (), (city))

asio::awaitable<std::string> weather(place where) {
    co_return where.city + ": dry, 14 degrees";
}

asio::awaitable<void> chat(reprise::model model) {
    reprise::toolbox tools;
    tools.add<place>("weather", "Today's weather in a city.", weather);

    reprise::model_request conversation;
    conversation.system = "You answer in one sentence.";
    while (std::getline(std::cin, conversation.prompt) && !conversation.prompt.empty()) {
        auto answer = co_await reprise::run_tools(model, conversation, tools);
        std::cout << answer.text << '\n';
    }
}

int main(int argc, char** argv) try {
    using reprise::testing::simulated_reply;
    const reprise::testing::loopback_provider provider(
        {simulated_reply::call("weather", R"({"town": "Oslo"})"),
         simulated_reply::call("weather", R"({"city": "Oslo"})"), "Oslo is dry today.",
         "You are welcome."});

    asio::io_context context;
    const reprise::model_client client(context.get_executor(),
                                       argc > 1 ? reprise::network_options() : provider.network());
    auto done = asio::co_spawn(context, chat(client.model(argc > 1 ? argv[1] : "anthropic/MODEL")),
                               asio::use_future);
    context.run();
    done.get();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
