// SPDX-License-Identifier: BSL-1.0

#include "llm/rate_limit/gate_queue.hpp"

#include "text/require.hpp"
#include "text/time_text.hpp"

namespace reprise {
namespace detail {

/// A place in the line, for as long as it lives.
class gate_queue::place {
public:
    place(gate_queue& queue, const gate_claim& its_claim) : claim(its_claim), queue_(&queue) {
        const std::lock_guard lock(queue.mutex_);
        auto& line = queue.line_;
        const auto before =
            claim.was_refused
                ? std::ranges::find_if(line,
                                       [](const place* other) { return !other->claim.was_refused; })
                : line.end();
        position_ = line.insert(before, this);
    }

    ~place() { // NOLINT(bugprone-exception-escape): cancelling a timer does not fail.
        const std::lock_guard lock(queue_->mutex_);
        if (ticket) {
            return;
        }
        queue_->line_.erase(position_);
        if (!queue_->line_.empty()) {
            queue_->line_.front()->turn.notify();
        }
    }

    gate_claim claim;
    wakeup turn;
    std::optional<gate_ticket> ticket; ///< With one, it is out of the line.

private:
    gate_queue* queue_;
    std::list<place*>::iterator position_;
};

std::optional<gate_ticket> gate_queue::try_pass(const gate_claim& claim) {
    const std::lock_guard lock(mutex_);
    const time_point now = time_->now();
    if (!line_.empty() || pacer_.wait_for(now, claim.tokens, claim.cautious) > duration::zero()) {
        return std::nullopt;
    }
    return pacer_.admit(now, claim.tokens, claim.can_scout);
}

std::optional<time_point> gate_queue::poll(const place& waiter,
                                           std::optional<outcome<gate_ticket>>& result) {
    const std::lock_guard lock(mutex_);
    const time_point now = time_->now();
    std::optional<time_point> next;
    if (const duration held = pacer_.held_for(now);
        !waiter.ticket && held > waiter.claim.longest_wait) {
        result =
            failure(failure_kind::rate_limit, "not sent: the provider asked all callers to wait " +
                                                  text::format_duration(held))
                .with_hint(held);
    } else if (!waiter.ticket && line_.front() == &waiter) {
        next = now + let_pass(now);
    }
    if (waiter.ticket) {
        result = *waiter.ticket;
    }
    return next;
}

/// Were they let through one by one, each that ended would find the others still in line and join
/// them, and the line would never clear.
duration gate_queue::let_pass(time_point now) {
    for (const place* asker = line_.front(); !line_.empty(); line_.pop_front()) {
        place& first = *line_.front();
        if (&first != asker) {
            first.turn.notify();
        }
        const duration wait = pacer_.wait_for(now, first.claim.tokens, first.claim.cautious);
        if (wait > duration::zero()) {
            return wait;
        }
        first.ticket = pacer_.admit(now, first.claim.tokens, first.claim.can_scout);
    }
    return {};
}

asio::awaitable<void> gate_queue::pass(gate_claim claim, outcome<gate_ticket>& result) {
    place waiter(*this, claim);
    for (;;) {
        std::optional<outcome<gate_ticket>> ended;
        const auto next = poll(waiter, ended);
        if (ended) {
            result = std::move(*ended);
            co_return;
        }
        if (next) {
            co_await time_->sleep_until(*next);
        } else {
            co_await waiter.turn.wait();
        }
    }
}

void gate_queue::report(const gate_ticket& ticket, const backend_reply& result) {
    const std::lock_guard lock(mutex_);
    pacer_.report(ticket, time_->now(), result);
}

void gate_queue::restrict_to(const rate_limits& limits) {
    const std::lock_guard lock(mutex_);
    pacer_.restrict_to(limits);
}

bool gate_queue::may_send(const gate_ticket& ticket) {
    const std::lock_guard lock(mutex_);
    return pacer_.may_send(ticket, time_->now());
}

duration gate_queue::own_hold() {
    const std::lock_guard lock(mutex_);
    return pacer_.own_hold(time_->now());
}

void gate_queue::share(int processes, duration held_elsewhere) {
    const std::lock_guard lock(mutex_);
    pacer_.share(time_->now(), processes, held_elsewhere);
}

std::size_t gate_queue::waiting() {
    const std::lock_guard lock(mutex_);
    return line_.size();
}

} // namespace detail

rate_gate::rate_gate(rate_limits limits, std::shared_ptr<clock> time) {
    detail::require(time != nullptr, "the clock may not be null");
    queue_ = std::make_shared<detail::gate_queue>(std::move(time));
    restrict_to(limits);
}

void rate_gate::restrict_to(rate_limits limits) const {
    queue_->restrict_to(limits);
}

std::size_t rate_gate::waiting() const {
    return queue_->waiting();
}

} // namespace reprise
