// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/task_slots.hpp"

namespace reprise::detail {

int task_slots::free() const noexcept {
    return returning_.empty() ? room() : 0;
}

void task_slots::release() {
    --taken_;
    announce();
}

/// Places are handed over here, so that nobody can take one before its new holder has woken.
void task_slots::announce() {
    for (; room() > 0 && !returning_.empty(); returning_.pop_front()) {
        take();
        returning_.front()->notify();
    }
    on_free_->notify();
}

asio::awaitable<void> task_slots::take_again() {
    const auto turn = returning_.emplace_back(std::make_shared<wakeup>());
    announce();
    co_await turn->wait();
}

std::shared_ptr<void> task_slots::try_exclude_others() {
    if (taken_ > 1 || excluded_) {
        return nullptr;
    }
    excluded_ = true;
    return {this, [](task_slots* slots) {
                slots->excluded_ = false;
                slots->announce();
            }};
}

void task_slots::shrink() noexcept {
    limit_ = std::max(std::min(limit_, taken_) - 1, 1);
    ended_at_limit_ = 0;
}

void task_slots::grow() noexcept {
    if (limit_ < most_ && ++ended_at_limit_ >= 2 * limit_) {
        ++limit_;
        ended_at_limit_ = 0;
    }
}

} // namespace reprise::detail
