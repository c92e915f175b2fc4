// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_connection.hpp"

#include <reprise/retry/execute_with_retry.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/io_context.hpp>

namespace reprise::detail {

void retry_while_transient(const std::function<void()>& work, duration longest_delay,
                           const write_context& context) {
    using namespace std::chrono_literals;
    std::exception_ptr thrown;
    const auto run_once = [&]() -> outcome<void> {
        try {
            thrown = nullptr;
            work();
        } catch (const transient_store_error& error) {
            thrown = std::current_exception();
            failure lost(failure_kind::network, error.what());
            lost.permanent = context.is_abandoned && context.is_abandoned();
            return lost;
        } catch (...) {
            thrown = std::current_exception();
        }
        return {};
    };
    // Nearly every call needs one run, and so no context and no trace.
    if (auto first = run_once(); !first) {
        const auto step = [&](const attempt& current) {
            return [](outcome<void> ran) -> asio::awaitable<outcome<void>> {
                co_return ran;
            }(current.number == 1 ? first : run_once());
        };
        const auto policy = retry_policy()
                                .max_attempts(100'000)
                                .backoff(backoff::exponential(50ms))
                                .jitter(jitter::proportional())
                                .max_delay(longest_delay)
                                .time_budget(10min)
                                .on_exhaustion(exhaustion::skip);
        asio::io_context waits;
        asio::co_spawn(waits, execute_with_retry(step, policy, context.trace), asio::detached);
        waits.run();
    }
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

} // namespace reprise::detail
