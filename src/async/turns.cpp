// SPDX-License-Identifier: BSL-1.0

#include "async/turns.hpp"

#include "async/task_group.hpp"

namespace reprise::detail {

asio::awaitable<void> turns::take(asio::awaitable<void> work) {
    const bool throwing = co_await asio::this_coro::throw_if_cancelled();
    co_await asio::this_coro::throw_if_cancelled(false);
    wakeup& turn = line_.emplace_back();
    while (&line_.front() != &turn) {
        co_await turn.wait_regardless();
    }
    const auto task = std::make_shared<spawned_task>(co_await asio::this_coro::executor);
    std::optional<std::exception_ptr> ended;
    task->start(std::move(work), [&](const std::exception_ptr& thrown) {
        ended = thrown;
        turn.notify();
    });
    while (!ended) {
        co_await turn.wait_regardless();
    }
    line_.pop_front();
    if (!line_.empty()) {
        line_.front().notify();
    }
    co_await asio::this_coro::throw_if_cancelled(throwing);
    if (*ended) {
        std::rethrow_exception(*ended);
    }
}

} // namespace reprise::detail
