// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm.hpp>
#include <reprise/testing.hpp>
#include <reprise/trace.hpp>

#include <boost/asio.hpp>

#include <iostream>

namespace asio = boost::asio;

struct contract {
    std::vector<std::string> parties;
    int notice_days = 0;
};
BOOST_DESCRIBE_STRUCT(contract, (), (parties, notice_days))

asio::awaitable<void> extract(reprise::model model) {
    reprise::console_sink sink;
    auto policy = reprise::retry_policy::for_services().max_attempts(3);
    reprise::model_request request("List the terms: A supplies B, with 30 days' notice.");

    auto terms = co_await reprise::ask<contract>(model, request, policy,
                                                 reprise::trace_scope(sink, "Extract"));
    std::cout << terms.parties.size() << " parties, " << terms.notice_days << " days' notice\n";
}

int main() try {
    // A simulated provider, whose first answer lacks a field.
    reprise::testing::loopback_provider provider(
        {R"({"parties": ["A", "B"]})", R"({"parties": ["A", "B"], "notice_days": 30})"});

    asio::io_context context;
    reprise::model_client client(context.get_executor(), provider.network());
    auto done = asio::co_spawn(context, extract(client.model("anthropic/MODEL")), asio::use_future);
    context.run();
    done.get();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
