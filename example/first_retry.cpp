// SPDX-License-Identifier: BSL-1.0

// The smallest whole program. It needs only reprise::retry.

#include <reprise/retry.hpp>

#include <boost/asio.hpp>

#include <iostream>

namespace asio = boost::asio;
using namespace std::chrono_literals;

asio::awaitable<int> flaky(reprise::attempt attempt) {
    if (attempt.number < 3) {
        throw std::runtime_error("not yet");
    }
    co_return 42;
}

asio::awaitable<void> run() {
    auto policy = reprise::retry_policy().max_attempts(5).backoff(reprise::backoff::fixed(100ms));
    auto result = co_await reprise::execute_with_retry(flaky, policy);
    std::cout << result.value() << " on attempt " << result.attempts().size() << '\n';
}

int main() try {
    asio::io_context context;
    auto done = asio::co_spawn(context, run(), asio::use_future);
    context.run();
    done.get();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
