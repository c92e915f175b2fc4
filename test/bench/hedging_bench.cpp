// SPDX-License-Identifier: BSL-1.0

// Model calls over HTTPS, of which one in fifty is twenty times slower than the rest.

#include "measure.hpp"

#include <reprise/llm.hpp>
#include <reprise/testing/loopback_provider.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>

#include <atomic>
#include <random>

namespace reprise::bench {
namespace {

asio::awaitable<void> time_calls(model asked, retry_policy policy, int calls, int at_once,
                                 std::vector<double>& latencies) {
    const model_request request("List the terms.");
    const validator rules = validator::plain_text();
    const auto timed_call = [&](int) -> asio::awaitable<double> {
        const time_point began = std::chrono::steady_clock::now();
        co_await ask_json(asked, request, rules, policy);
        co_return to_seconds(std::chrono::steady_clock::now() - began);
    };
    const auto results = co_await for_each(std::views::iota(0, calls), timed_call, at_once);
    for (const auto& result : results) {
        latencies.push_back(result.value());
    }
}

figures measure(const arguments& given) {
    expect(given[2] == "hedged" || given[2] == "plain", "say hedged or plain");
    std::mt19937 random(1); // NOLINT(*-msc51-cpp, *-msc32-c): each run meets the same server.
    std::atomic<int> requests = 0;
    const testing::loopback_provider provider([&](const testing::received_request&) {
        ++requests;
        const double usual = std::uniform_real_distribution(0.08, 0.12)(random);
        testing::simulated_reply reply("done");
        reply.delay = from_seconds(std::bernoulli_distribution(0.02)(random) ? 20 * usual : usual);
        return reply;
    });
    asio::io_context context(1);
    const model asked = model_client(context.get_executor(), provider.network()).model("openai/m");
    const auto policy = retry_policy()
                            .throttle(retry_throttle(100, 0.1))
                            .hedge(given[2] == "hedged" ? hedge::percentile(95) : hedge::none());
    std::vector<double> latencies;
    asio::co_spawn(context,
                   time_calls(asked, policy, std::stoi(given[0]), std::stoi(given[1]), latencies),
                   rethrow);
    context.run();
    std::ranges::sort(latencies);
    return {{"p50_s", latencies.at(latencies.size() / 2)},
            {"p99_s", latencies.at(latencies.size() * 99 / 100)},
            {"requests", requests.load()}};
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(argc, argv, {"CALLS", "AT_ONCE", "hedged|plain"},
                                       reprise::bench::measure);
}
