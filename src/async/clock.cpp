// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/clock.hpp>

#include "async/sleeper.hpp"
#include "text/system/platform.hpp"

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
    time_point now() const override { return boot_ + platform::time_since_boot(); }
    wall_time wall_now() const override { return std::chrono::system_clock::now(); }

    asio::awaitable<void> sleep_until(time_point deadline) override {
        // The system's timers stand still during a suspend, so look at the time now and then.
        detail::sleeper waiting;
        do {
            const auto part = std::min<duration>(deadline - now(), std::chrono::seconds(2));
            co_await sleep_on(waiting, std::chrono::steady_clock::now() + part);
        } while (now() < deadline);
    }

private:
    time_point boot_{std::chrono::system_clock::now().time_since_epoch() -
                     platform::time_since_boot()};
};

} // namespace

std::shared_ptr<clock> steady_clock() noexcept {
    static steady_timer_clock instance; // It has no state, so one unowned instance serves everyone.
    return {std::shared_ptr<void>(), &instance};
}

std::shared_ptr<clock> calendar_clock() noexcept {
    return std::make_shared<calendar_timer_clock>();
}

} // namespace reprise
