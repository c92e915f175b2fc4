// SPDX-License-Identifier: BSL-1.0

#include "retry/attempt_deadline.hpp"

#include <reprise/retry/detail/retry_run.hpp>

#include "retry/task_group.hpp"

namespace reprise::detail {
namespace {

asio::awaitable<void> run_then_cancel(asio::awaitable<void> work, task_group& group,
                                      bool& finished) {
    co_await std::move(work);
    finished = true;
    group.cancel();
}

} // namespace

asio::awaitable<void> attempt_deadline::guard(asio::awaitable<void> work) {
    return run_on_strand(race(std::move(work)));
}

asio::awaitable<void> attempt_deadline::race(asio::awaitable<void> work) {
    task_group group(co_await asio::this_coro::executor);
    bool finished = false;
    expiry_ = time_->now() + limit_;
    group.spawn(watch(group));
    group.spawn(run_then_cancel(std::move(work), group, finished));
    co_await group.join();
    if (!finished && !*expired_) {
        throw_cancelled();
    }
}

asio::awaitable<void> attempt_deadline::watch(task_group& group) {
    while (!expiry_ || time_->now() < *expiry_) {
        if (expiry_) {
            co_await time_->sleep_until(*expiry_);
        } else {
            co_await restarted_.wait();
        }
    }
    if (!group.is_cancelled()) {
        *expired_ = true;
        group.cancel();
    }
}

asio::awaitable<void> attempt_deadline::stop_during(asio::awaitable<void> wait) {
    expiry_.reset();
    std::exception_ptr thrown;
    try {
        co_await std::move(wait);
    } catch (...) {
        thrown = std::current_exception();
    }
    expiry_ = time_->now() + limit_;
    restarted_.notify();
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

} // namespace reprise::detail
