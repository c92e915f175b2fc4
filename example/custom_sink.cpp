// SPDX-License-Identifier: BSL-1.0

// A sink of one's own, which counts failures by kind for a metrics system.

#include <reprise/retry.hpp>
#include <reprise/trace.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>
#include <map>
#include <mutex>

namespace asio = boost::asio;

class failure_counter final : public reprise::trace_sink {
public:
    void write(const reprise::trace_event& event) override {
        if (event.event_type == "retry_attempt") {
            const std::lock_guard lock(mutex_); // Steps may run on many threads.
            ++counts_[std::string(event.data.at("kind").as_string())];
        }
    }

    void print() {
        const std::lock_guard lock(mutex_);
        for (const auto& [kind, count] : counts_) {
            std::cout << "failures_total{kind=\"" << kind << "\"} " << count << '\n';
        }
    }

private:
    std::mutex mutex_;
    std::map<std::string, int> counts_;
};

asio::awaitable<reprise::outcome<int>> flaky(reprise::attempt attempt) {
    if (attempt.number < 3) {
        co_return reprise::failure(reprise::failure_kind::network, "the connection was reset");
    }
    co_return 42;
}

int main() try {
    failure_counter counter;
    asio::io_context context;
    auto result =
        asio::co_spawn(context,
                       reprise::execute_with_retry(flaky, reprise::retry_policy().max_attempts(5),
                                                   reprise::trace_scope(counter, "Flaky")),
                       asio::use_future);
    context.run();
    counter.print();
    return result.get().value() == 42 ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
