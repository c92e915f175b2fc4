// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/held_handler.hpp>

#include <boost/asio/steady_timer.hpp>
#include <boost/intrusive/list.hpp>

#include <map>
#include <mutex>

namespace reprise::detail {

class alarm;

/// The alarms that are due in one short stretch of time. They ring together, when the last is due.
struct alarm_slot {
    using hook = boost::intrusive::list_base_hook<>;

    boost::intrusive::list<hook> alarms;
    time_point due = time_point::min();
};

using alarm_slots = std::map<std::int64_t, alarm_slot>;

/// What waits in an `alarm_queue`. It must stay where it is until it has rung or is cleared.
class alarm : public alarm_slot::hook {
public:
    /// Runs under the queue's lock, on any thread, so it must be quick and leave the queue alone.
    /// What it returns, if anything, is resumed after the lock, on the queue's executor.
    virtual std::unique_ptr<held_handler> ring() = 0;

protected:
    ~alarm() = default;

private:
    friend class alarm_queue;
    alarm_slots::iterator slot_;
};

/// Any number of alarms on one Asio timer, which is pending only while any is set. Safe on many
/// threads. Make it with `std::make_shared`.
///
/// An alarm never rings early, and its slot makes it at most 131 µs late. In return many need
/// one wake-up and one entry in the order for each slot, however many wait in it.
///
/// Each alarm rings in a handler of its own, a turn, so threads share the work as they would that
/// of timers. No alarm is touched before its turn, since so many do not fit in the cache.
class alarm_queue : public std::enable_shared_from_this<alarm_queue> {
public:
    explicit alarm_queue(const asio::any_io_executor& executor)
        : executor_(executor), timer_(executor) {}

    /// Moves `one` if it is set already. It may have rung by the time that this returns.
    void set(alarm& one, time_point due);

    /// Whether `one` was still set. Either way it is not ringing now, and will not.
    bool clear(alarm& one);

    /// Clears the first alarm and returns it; null if there is none.
    alarm* take_first();

private:
    void remove(alarm& one) noexcept;
    alarm& remove_first() noexcept;
    void follow_first_slot();
    /// The timer is set again even if `change` throws.
    template <class Change>
    void change_and_follow(Change change);

    void begin_turns();
    void post_turn(std::shared_ptr<alarm_queue> self);
    void take_turn(std::shared_ptr<alarm_queue>& self);

    std::mutex mutex_;
    alarm_slots slots_;
    asio::any_io_executor executor_;
    asio::steady_timer timer_; // It rests while there are turns.
    time_point fired_at_;
    std::size_t posted_turns_ = 0;
    std::size_t unposted_turns_ = 0;
    bool is_armed_ = false;
};

} // namespace reprise::detail
