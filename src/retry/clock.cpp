// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/clock.hpp>

#include <boost/asio/steady_timer.hpp>
#include <boost/asio/this_coro.hpp>
#include <boost/asio/use_awaitable.hpp>

namespace reprise {
namespace {

class steady_timer_clock final : public clock {
public:
    time_point now() const override { return std::chrono::steady_clock::now(); }
    wall_time wall_now() const override { return std::chrono::system_clock::now(); }

    asio::awaitable<void> sleep_until(time_point deadline) override {
        asio::steady_timer timer(co_await asio::this_coro::executor, deadline);
        co_await timer.async_wait(asio::use_awaitable);
    }
};

class calendar_timer_clock final : public clock {
public:
    time_point now() const override { return time_point(wall_now().time_since_epoch()); }
    wall_time wall_now() const override { return std::chrono::system_clock::now(); }

    asio::awaitable<void> sleep_until(time_point deadline) override {
        // The system's timers stand still during a suspend, so look at the calendar now and then.
        asio::steady_timer timer(co_await asio::this_coro::executor);
        do {
            timer.expires_after(std::min<duration>(deadline - now(), std::chrono::seconds(2)));
            co_await timer.async_wait(asio::use_awaitable);
        } while (now() < deadline);
    }
};

/// These clocks have no state, so one unowned instance serves everyone.
template <class Clock>
std::shared_ptr<clock> stateless_clock() noexcept {
    static Clock instance;
    return {std::shared_ptr<void>(), &instance};
}

} // namespace

std::shared_ptr<clock> steady_clock() noexcept {
    return stateless_clock<steady_timer_clock>();
}

std::shared_ptr<clock> calendar_clock() noexcept {
    return stateless_clock<calendar_timer_clock>();
}

} // namespace reprise
