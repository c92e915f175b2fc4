// SPDX-License-Identifier: BSL-1.0

// Tests code that retries for seven minutes, and takes no time.

#include <reprise/retry.hpp>
#include <reprise/testing.hpp>

#include <boost/asio.hpp>

#include <iostream>

namespace asio = boost::asio;
using namespace std::chrono_literals;

// The code under test takes its clock as an argument. In production, pass reprise::steady_clock().
template <class Download>
asio::awaitable<int> fetch_price(Download download, std::shared_ptr<reprise::clock> clock) {
    auto policy = reprise::retry_policy()
                      .max_attempts(4)
                      .backoff(reprise::backoff::exponential(1min))
                      .max_delay(1h)
                      .clock(clock);
    auto result = co_await reprise::execute_with_retry(download, policy);
    co_return result.value();
}

asio::awaitable<reprise::outcome<int>> fails_three_times(reprise::attempt attempt) {
    if (attempt.number <= 3) {
        co_return reprise::failure(reprise::failure_kind::network, "connection reset");
    }
    co_return 42;
}

int main() try {
    asio::io_context context;
    auto clock = std::make_shared<reprise::testing::manual_clock>();
    auto price = asio::co_spawn(context, fetch_price(fails_three_times, clock), asio::use_future);
    clock->run(context); // In place of context.run().

    const std::vector<reprise::duration> expected{1min, 2min, 4min};
    const bool passed = price.get() == 42 && clock->waits() == expected;
    std::cout << (passed ? "passed" : "failed") << '\n';
    return passed ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
