// SPDX-License-Identifier: BSL-1.0

#include "async/alarm_queue.hpp"

#include "async/executor_types.hpp"

namespace reprise::detail {

void alarm_queue::set(alarm& one, time_point due) {
    constexpr std::int64_t slot_length = std::int64_t{1} << 17U;
    const std::int64_t number = duration(due.time_since_epoch()).count() / slot_length;
    const std::lock_guard lock(mutex_);
    if (one.is_linked()) {
        remove(one);
    }
    // Equal delays come in order, so the last slot is the likely one.
    auto slot = slots_.empty() ? slots_.end() : std::prev(slots_.end());
    if (slot == slots_.end() || slot->first != number) {
        slot = slots_.try_emplace(slots_.end(), number);
    }
    slot->second.due = std::max(slot->second.due, due);
    slot->second.alarms.push_back(one);
    one.slot_ = slot;
    try {
        follow_first_slot();
    } catch (...) {
        remove(one);
        throw;
    }
}

bool alarm_queue::clear(alarm& one) {
    const std::lock_guard lock(mutex_);
    if (!one.is_linked()) {
        return false;
    }
    remove(one);
    if (slots_.empty()) {
        is_armed_ = false;
        timer_.cancel(); // So that the context can run out of work.
    }
    return true;
}

alarm* alarm_queue::take_first() {
    const std::lock_guard lock(mutex_);
    return slots_.empty() ? nullptr : &remove_first();
}

alarm& alarm_queue::remove_first() noexcept {
    auto& first = static_cast<alarm&>(slots_.begin()->second.alarms.front());
    remove(first);
    return first;
}

void alarm_queue::remove(alarm& one) noexcept {
    auto& alarms = one.slot_->second.alarms;
    alarms.erase(alarms.iterator_to(one));
    if (alarms.empty()) {
        slots_.erase(one.slot_);
    }
}

/// A timer that is set too soon is left so: it finds nothing due, and is set again.
void alarm_queue::follow_first_slot() {
    if (slots_.empty() || posted_turns_ > 0 ||
        (is_armed_ && timer_.expiry() <= slots_.begin()->second.due)) {
        return;
    }
    is_armed_ = false;
    timer_.expires_at(slots_.begin()->second.due);
    timer_.async_wait([weak = weak_from_this()](boost::system::error_code error) {
        if (const auto self = error ? nullptr : weak.lock()) {
            self->begin_turns();
        }
    });
    is_armed_ = true;
}

template <class Change>
void alarm_queue::change_and_follow(Change change) {
    try {
        change();
    } catch (...) {
        follow_first_slot();
        throw;
    }
    follow_first_slot();
}

void alarm_queue::begin_turns() {
    // So many are posted at a time. The context's other work, and its I/O, come in between.
    constexpr std::size_t most_posted = 1024;
    const std::lock_guard lock(mutex_);
    // This may be the late handler of a wait that has been replaced since.
    is_armed_ = false;
    timer_.cancel();
    fired_at_ = std::chrono::steady_clock::now();
    std::size_t due = 0;
    for (auto slot = slots_.begin(); slot != slots_.end() && slot->second.due <= fired_at_;
         ++slot) {
        due += slot->second.alarms.size();
    }
    unposted_turns_ = due - std::min(due, posted_turns_);
    change_and_follow([&] {
        while (unposted_turns_ > 0 && posted_turns_ < most_posted) {
            post_turn(shared_from_this());
        }
    });
}

void alarm_queue::post_turn(std::shared_ptr<alarm_queue> self) {
    post_to(executor_, [self = std::move(self)]() mutable { self->take_turn(self); });
    ++posted_turns_;
    --unposted_turns_;
}

void alarm_queue::take_turn(std::shared_ptr<alarm_queue>& self) {
    std::unique_ptr<held_handler> woken;
    std::unique_lock lock(mutex_);
    --posted_turns_;
    change_and_follow([&] {
        if (slots_.empty() || slots_.begin()->second.due > fired_at_) {
            unposted_turns_ = 0; // Those that they were for have been cleared or moved.
            return;
        }
        if (unposted_turns_ > 0) {
            post_turn(std::move(self));
        }
        woken = remove_first().ring();
    });
    lock.unlock();
    if (woken) {
        woken->resume({});
    }
}

} // namespace reprise::detail
