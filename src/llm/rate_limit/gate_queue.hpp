// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "async/wakeup.hpp"
#include "llm/rate_limit/rate_pacer.hpp"

#include <reprise/retry/outcome.hpp>

#include <list>
#include <mutex>

namespace reprise::detail {

/// What a call asks of the gate.
struct gate_claim {
    double tokens = 0;
    bool was_refused = false; ///< It goes before those that were not.
    bool cautious = false;
    bool can_scout = false;
    duration longest_wait = longest_duration; ///< It fails rather than sit out a longer hint.
};

/// The callers at a rate gate, in order. Only the first watches the time.
class gate_queue {
public:
    explicit gate_queue(std::shared_ptr<clock> time) : time_(std::move(time)) {}

    /// Passes at once, if nobody waits and the pace allows.
    std::optional<gate_ticket> try_pass(const gate_claim& claim);

    /// Waits in line. Cancellation gives the place up.
    asio::awaitable<void> pass(gate_claim claim, outcome<gate_ticket>& result);

    void report(const gate_ticket& ticket, const backend_reply& result);
    void restrict_to(const rate_limits& limits);
    std::size_t waiting();
    clock& time() const noexcept { return *time_; }

    /// As in `rate_pacer`.
    bool may_send(const gate_ticket& ticket);
    duration own_hold();
    void share(int processes, duration held_elsewhere);

private:
    class place;

    /// A ticket or a failure ends the wait; otherwise, when to ask again (never, if not first).
    std::optional<time_point> poll(const place& waiter,
                                   std::optional<outcome<gate_ticket>>& result);

    /// Gives tickets to all who may go, and returns how long the next must wait. It needs the lock.
    duration let_pass(time_point now);

    std::shared_ptr<clock> time_;
    std::mutex mutex_;
    rate_pacer pacer_;
    std::list<place*> line_;
};

} // namespace reprise::detail
