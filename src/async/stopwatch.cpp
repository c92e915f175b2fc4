// SPDX-License-Identifier: BSL-1.0

#include "async/stopwatch.hpp"

#include <reprise/cancellation.hpp>

#include "async/task_group.hpp"

#include <algorithm>

namespace reprise::detail {
namespace {

asio::awaitable<void> sleep_and_catch_up(clock& time, time_point deadline) {
    const time_point set_at = std::chrono::steady_clock::now();
    co_await time.sleep_until(deadline);
    co_await catch_up(set_at, time.now() - deadline);
}

asio::awaitable<void> sleep_then_cancel(asio::awaitable<void> sleep, task_group& group,
                                        bool& expired) {
    co_await std::move(sleep);
    expired = !group.is_cancelled();
    group.cancel();
}

asio::awaitable<void> run_then_cancel(asio::awaitable<void> work, task_group& group,
                                      bool& finished) {
    co_await std::move(work);
    finished = true;
    group.cancel();
}

asio::awaitable<void> race_the_clock(asio::awaitable<void> sleep, asio::awaitable<void> work,
                                     bool& expired) {
    task_group group(co_await asio::this_coro::executor);
    bool finished = false;
    group.spawn(run_then_cancel(std::move(work), group, finished));
    group.spawn(sleep_then_cancel(std::move(sleep), group, expired));
    co_await group.join();
    if (!finished && !expired) {
        throw_cancelled();
    }
}

} // namespace

std::optional<duration> stopwatch::elapsed() const {
    return since_ ? std::optional<duration>(time_->now() - *since_) : std::nullopt;
}

asio::awaitable<void> stopwatch::reach(duration limit) {
    wakeup* restarted = nullptr;
    while (!since_ || time_->now() < *since_ + limit) {
        if (since_) {
            co_await time_->sleep_until(*since_ + limit);
        } else {
            restarted = restarted != nullptr ? restarted : &restarts_.emplace_back();
            co_await restarted->wait();
        }
    }
}

asio::awaitable<void> stopwatch::stop_during(asio::awaitable<void> wait) {
    shown_at_stop_ = elapsed().value_or(shown_at_stop_);
    since_.reset();
    ++stops_;
    std::exception_ptr thrown;
    try {
        co_await std::move(wait);
    } catch (...) {
        thrown = std::current_exception();
    }
    if (--stops_ == 0) {
        since_ = time_->now() - shown_at_stop_;
        std::ranges::for_each(restarts_, &wakeup::notify);
    }
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

asio::awaitable<void> catch_up(time_point set_at, duration late) {
    const time_point now = std::chrono::steady_clock::now();
    // Another clock may have jumped, with no real time gone by.
    if (late > std::chrono::milliseconds(250) && now - set_at > late) {
        co_await steady_clock()->sleep_until(now +
                                             std::min<duration>(late, std::chrono::seconds(1)));
    }
}

asio::awaitable<bool> run_until(clock& time, time_point deadline, asio::awaitable<void> work) {
    bool expired = false;
    auto racing = race_the_clock(sleep_and_catch_up(time, deadline), std::move(work), expired);
    co_await run_on_strand(std::move(racing));
    co_return expired;
}

} // namespace reprise::detail
