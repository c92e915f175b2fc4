// SPDX-License-Identifier: BSL-1.0

// A durable job whose step is a C++ coroutine. One item fails, waits as a dead letter, and is
// retried with the reason for its failure.

#include <reprise/workflow.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>

namespace asio = boost::asio;
namespace json = boost::json;

asio::awaitable<reprise::outcome<json::value>> square(reprise::step_context& context) {
    const auto number = context.item().as_int64();
    if (number == 3 && context.current.failure_context.empty()) {
        co_return reprise::failure(reprise::failure_kind::validation, "three needs a second look");
    }
    co_return number* number;
}

asio::awaitable<bool> run_and_change(reprise::job_store store) {
    reprise::job_definition job("squares");
    job.items = [](const auto& add) {
        for (int number = 1; number <= 5; ++number) {
            add(number);
        }
    };
    job.steps.emplace_back("Square", square);

    reprise::job_options options(reprise::make_job_id(job.name));
    options.on_result = [](const reprise::item_result& result) {
        std::cout << to_json_line(result) << '\n';
    };

    // After a crash, resume_job with the same arguments would go on from here.
    auto status = co_await reprise::run_job(job, store, options);
    if (status.dead_letters > 0) {
        status = co_await reprise::retry_dead_letters(job, store, options);
    }
    co_return status.success();
}

int main(int count, char** arguments) try {
    asio::io_context context;
    auto done = asio::co_spawn(
        context, run_and_change(reprise::job_store(count > 1 ? arguments[1] : ".reprise")),
        asio::use_future);
    context.run();
    return done.get() ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
