// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/clock.hpp>

#include "async/sleeper.hpp"

namespace reprise {
namespace {

auto sleep_on(detail::sleeper& waiting, time_point due) {
    return detail::hold_handler(
        [&waiting, due](auto handler) { waiting.sleep(std::move(handler), due); });
}

class steady_timer_clock final : public clock {
public:
    time_point now() const override { return std::chrono::steady_clock::now(); }
    wall_time wall_now() const override { return std::chrono::system_clock::now(); }

    asio::awaitable<void> sleep_until(time_point deadline) override {
        detail::sleeper waiting;
        co_await sleep_on(waiting, deadline);
    }
};

class calendar_timer_clock final : public clock {
public:
    time_point now() const override { return time_point(wall_now().time_since_epoch()); }
    wall_time wall_now() const override { return std::chrono::system_clock::now(); }

    asio::awaitable<void> sleep_until(time_point deadline) override {
        // The system's timers stand still during a suspend, so look at the calendar now and then.
        detail::sleeper waiting;
        do {
            const auto part = std::min<duration>(deadline - now(), std::chrono::seconds(2));
            co_await sleep_on(waiting, std::chrono::steady_clock::now() + part);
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
