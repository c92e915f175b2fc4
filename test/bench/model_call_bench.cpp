// SPDX-License-Identifier: BSL-1.0

// Chat calls through the whole library: the retry loop, the rate gate, the pool and the protocol.

#include "measure.hpp"

#include <reprise/llm.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>

namespace reprise::bench {
namespace {

asio::awaitable<void> call_while_any_left(model asked, model_request request, std::string expected,
                                          int& left) {
    const retry_policy policy = retry_policy().backoff(backoff::exponential());
    const validator rules = validator::plain_text();
    while (left-- > 0) {
        const auto reply = co_await ask_json(asked, request, rules, policy);
        expect(reply.value().as_string() == expected, "the answer is not the server's");
    }
}

figures measure(const arguments& given) {
    int left = std::stoi(given[2]);
    const meter used;
    asio::io_context context(1);
    network_options network;
    network.ca_file = given[1];
    network.variables = [](const std::string&) { return std::string(); };
    model_options options;
    options.base_url = "https://127.0.0.1:" + given[0] + "/v1";
    options.api_key = "benchmark-key-0123456789";
    const model asked = model_client(context.get_executor(), network).model("openai/m", options);
    for (int callers = std::stoi(given[3]); callers > 0; --callers) {
        asio::co_spawn(context, call_while_any_left(asked, model_request(given[4]), given[5], left),
                       rethrow);
    }
    context.run();
    return used.read();
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(argc, argv,
                                       {"PORT", "CA_FILE", "CALLS", "AT_ONCE", "PROMPT", "ANSWER"},
                                       reprise::bench::measure);
}
