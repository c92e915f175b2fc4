// SPDX-License-Identifier: BSL-1.0

#include "retry/alarm_queue.hpp"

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
    if (slots_.empty()) {
        return nullptr;
    }
    auto& first = static_cast<alarm&>(slots_.begin()->second.alarms.front());
    remove(first);
    return &first;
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
    if (slots_.empty() || (is_armed_ && timer_.expiry() <= slots_.begin()->second.due)) {
        return;
    }
    is_armed_ = false;
    timer_.expires_at(slots_.begin()->second.due);
    timer_.async_wait([weak = weak_from_this()](boost::system::error_code error) {
        if (const auto self = error ? nullptr : weak.lock()) {
            self->ring_those_due();
        }
    });
    is_armed_ = true;
}

void alarm_queue::ring_those_due() {
    const time_point now = std::chrono::steady_clock::now();
    const std::lock_guard lock(mutex_);
    // This may be the late handler of a wait that has been replaced since.
    is_armed_ = false;
    timer_.cancel();
    try {
        while (!slots_.empty() && slots_.begin()->second.due <= now) {
            auto& first = static_cast<alarm&>(slots_.begin()->second.alarms.front());
            remove(first);
            first.ring();
        }
    } catch (...) {
        follow_first_slot();
        throw;
    }
    follow_first_slot();
}

} // namespace reprise::detail
