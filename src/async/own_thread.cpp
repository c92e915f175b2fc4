// SPDX-License-Identifier: BSL-1.0

#include "async/own_thread.hpp"

#include "async/wakeup.hpp"

#include <boost/asio/this_coro.hpp>

#include <thread>

namespace reprise::detail {

asio::awaitable<void> on_own_thread(std::function<void()> work) {
    const bool throwing = co_await asio::this_coro::throw_if_cancelled();
    co_await asio::this_coro::throw_if_cancelled(false);
    wakeup done;
    std::exception_ptr thrown;
    std::thread thread([&] {
        try {
            work();
        } catch (...) {
            thrown = std::current_exception();
        }
        done.notify();
    });
    // Runs even if the frame is destroyed with its io_context. libc++ 19 has no std::jthread.
    const auto join = [](std::thread* running) { running->join(); };
    const std::unique_ptr<std::thread, decltype(join)> joining(&thread, join);
    for (bool ended = false; !ended;) {
        ended = co_await done.wait_regardless();
    }
    co_await asio::this_coro::throw_if_cancelled(throwing);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

} // namespace reprise::detail
