// SPDX-License-Identifier: BSL-1.0

#include <reprise/testing/manual_clock.hpp>

#include "async/wakeup.hpp"

#include <map>
#include <mutex>

namespace reprise::testing {

struct manual_clock::state {
    using sleeper_map = std::multimap<time_point, detail::wakeup*>;

    std::mutex mutex;
    time_point now;
    sleeper_map sleepers;
    std::vector<duration> waits;

    /// Holds a place among the sleepers for as long as it lives.
    struct sleeper {
        sleeper(std::shared_ptr<state> its_owner, time_point deadline)
            : owner(std::move(its_owner)) {
            const std::lock_guard lock(owner->mutex);
            place = owner->sleepers.emplace(deadline, &due);
            if (deadline <= owner->now) {
                due.notify();
            } else {
                owner->waits.emplace_back(deadline - owner->now);
            }
        }

        ~sleeper() {
            const std::lock_guard lock(owner->mutex);
            owner->sleepers.erase(place);
        }

        std::shared_ptr<state> owner;
        detail::wakeup due;
        sleeper_map::iterator place;
    };
};

manual_clock::manual_clock() : state_(std::make_shared<state>()) {}

manual_clock::~manual_clock() = default;

time_point manual_clock::now() const {
    const std::lock_guard lock(state_->mutex);
    return state_->now;
}

wall_time manual_clock::wall_now() const {
    const wall_time start = std::chrono::sys_days(std::chrono::year(2026) / 1 / 1);
    return start + std::chrono::duration_cast<wall_time::duration>(elapsed());
}

duration manual_clock::elapsed() const {
    return now().time_since_epoch();
}

asio::awaitable<void> manual_clock::sleep_until(time_point deadline) {
    state::sleeper self(state_, deadline);
    co_await self.due.wait();
}

void manual_clock::advance(duration span) {
    const std::lock_guard lock(state_->mutex);
    state_->now += std::max(span, duration::zero());
    for (const auto& [deadline, due] : state_->sleepers) {
        if (deadline > state_->now) {
            break;
        }
        due->notify();
    }
}

void manual_clock::run(asio::io_context& context) {
    context.restart();
    while (!context.stopped()) {
        if (context.poll() > 0 || context.stopped()) {
            continue;
        }
        const auto next = next_deadline();
        if (next && *next > duration::zero()) {
            advance(*next);
        } else {
            context.run_one();
        }
    }
}

std::optional<duration> manual_clock::next_deadline() const {
    const std::lock_guard lock(state_->mutex);
    if (state_->sleepers.empty()) {
        return std::nullopt;
    }
    return std::max<duration>(state_->sleepers.begin()->first - state_->now, duration::zero());
}

std::vector<duration> manual_clock::waits() const {
    const std::lock_guard lock(state_->mutex);
    return state_->waits;
}

} // namespace reprise::testing
