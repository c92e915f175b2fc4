// SPDX-License-Identifier: BSL-1.0

// A crowd of callers against a server with a rate limit that they are not told, over HTTPS.

#include "measure.hpp"

#include <reprise/llm.hpp>
#include <reprise/testing/loopback_provider.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>

#include <atomic>
#include <cmath>

namespace reprise::bench {
namespace {

using testing::simulated_reply;

/// A token bucket that refuses with `Retry-After: 1`.
class limited_server {
public:
    limited_server(double rate, double burst, bool sends_headers, duration latency)
        : rate_(rate), burst_(burst), level_(burst), sends_headers_(sends_headers),
          latency_(latency) {}

    std::atomic<int> refusals = 0;

    simulated_reply respond() {
        const time_point now = std::chrono::steady_clock::now();
        level_ = std::min(burst_, level_ + (rate_ * to_seconds(now - filled_at_)));
        filled_at_ = now;
        simulated_reply reply("done");
        reply.delay = latency_;
        if (level_ >= 1) {
            --level_;
        } else {
            ++refusals;
            reply = simulated_reply::error(429, "Rate limit reached for requests")
                        .with_header("retry-after", "1");
        }
        if (sends_headers_) {
            const auto whole = [](double number) { return std::to_string(std::lround(number)); };
            reply.headers["x-ratelimit-limit-requests"] = whole(burst_);
            reply.headers["x-ratelimit-remaining-requests"] = whole(std::floor(level_));
            reply.headers["x-ratelimit-reset-requests"] =
                whole(1000 * (burst_ - level_) / rate_) + "ms";
        }
        return reply;
    }

private:
    double rate_;
    double burst_;
    double level_;
    bool sends_headers_;
    duration latency_;
    time_point filled_at_;
};

asio::awaitable<void> call_while_any_left(model asked, int& left, int& answered) {
    const retry_policy policy = retry_policy().max_attempts(3).on_exhaustion(exhaustion::skip);
    const model_request request("List the terms.");
    const validator rules = validator::plain_text();
    while (left-- > 0) {
        const auto reply = co_await ask_json(asked, request, rules, policy);
        answered += reply.success() ? 1 : 0;
    }
}

figures measure(const arguments& given) {
    const std::string& mode = given[5];
    expect(mode == "headers" || mode == "plain" || mode == "headlong",
           "say headers, plain or headlong");
    limited_server limit(std::stod(given[2]), std::stod(given[3]), mode == "headers",
                         from_seconds(std::stod(given[4])));
    const testing::loopback_provider provider(
        [&](const testing::received_request&) { return limit.respond(); });
    asio::io_context context(1);
    // On any clock but the steady one, the gate lets the whole crowd start at once.
    const auto time = mode == "headlong" ? calendar_clock() : steady_clock();
    const model asked =
        model_client(context.get_executor(), provider.network(), time).model("openai/m");
    const int calls = std::stoi(given[0]);
    int left = calls;
    int answered = 0;
    const meter used;
    for (int callers = std::stoi(given[1]); callers > 0; --callers) {
        asio::co_spawn(context, call_while_any_left(asked, left, answered), rethrow);
    }
    context.run();
    return {{"wall_s", used.read().at("wall_s")},
            {"lost", calls - answered},
            {"refusals", limit.refusals.load()}};
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(
        argc, argv,
        {"CALLS", "AT_ONCE", "PER_SECOND", "BURST", "REPLY_S", "headers|plain|headlong"},
        reprise::bench::measure);
}
