// SPDX-License-Identifier: BSL-1.0

// Refreshes a token when the server answers 401, and tries again. It needs only reprise::retry.

#include <reprise/retry.hpp>

#include <boost/asio.hpp>

#include <iostream>

namespace asio = boost::asio;
using reprise::failure_kind;

// These two stand in for your HTTP calls.
asio::awaitable<unsigned> get_status(std::string token) {
    co_return token == "fresh" ? 200 : 401;
}
asio::awaitable<std::string> log_in() {
    co_return "fresh";
}

asio::awaitable<void> run() {
    std::string token = "expired";
    auto call = [&]() -> asio::awaitable<reprise::outcome<unsigned>> {
        const unsigned status = co_await get_status(token);
        if (auto error = reprise::http_failure(status)) {
            error->permanent |= status == 403; // A new token would not help.
            co_return *error;
        }
        co_return status;
    };
    auto refresh = [&](const reprise::failure& error) -> asio::awaitable<void> {
        if (error.http_status == 401) {
            token = co_await log_in();
        }
    };
    auto policy = reprise::retry_policy::for_services()
                      .retry_on({failure_kind::auth, failure_kind::network, failure_kind::timeout,
                                 failure_kind::rate_limit, failure_kind::server_error})
                      .repair(refresh, reprise::on_failed_repair::stop);

    auto result = co_await reprise::execute_with_retry(call, policy);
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
