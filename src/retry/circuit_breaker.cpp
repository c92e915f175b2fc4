// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/circuit_breaker.hpp>

#include "retry/require.hpp"
#include "trace/emit.hpp"

#include <mutex>

namespace reprise {

struct circuit_breaker::shared {
    circuit_breaker_options options;
    std::shared_ptr<clock> time;

    std::mutex mutex;
    circuit_state state = circuit_state::closed;
    std::uint64_t generation = 0;
    int streak = 0; // Failures while closed, successes while half-open.
    int probes = 0;
    time_point open_until;

    /// Unlocks before it traces, since a sink may look at the breaker.
    void enter(circuit_state next, std::unique_lock<std::mutex>& lock, const trace_scope& trace,
               int admitted = 0) {
        state = next;
        ++generation;
        streak = 0;
        probes = admitted;
        open_until = time->now() + options.open_for;
        lock.unlock();
        if (next == circuit_state::open) {
            detail::emit(trace, "circuit_open", [&](json::object& data) {
                data["open_for_s"] = detail::seconds_value(options.open_for);
            });
        } else {
            const bool closed = next == circuit_state::closed;
            detail::emit(trace, closed ? "circuit_closed" : "circuit_half_open",
                         [](json::object&) {});
        }
    }
};

circuit_breaker::circuit_breaker(circuit_breaker_options options, std::shared_ptr<clock> time)
    : shared_(std::make_shared<shared>()) {
    detail::require(
        std::min({options.failure_threshold, options.max_probes, options.success_threshold}) >= 1,
        "the thresholds and the probes of a circuit breaker must be at least 1");
    detail::require(time != nullptr, "the clock may not be null");
    options.open_for = detail::checked_duration(options.open_for, "open_for");
    shared_->options = options;
    shared_->time = std::move(time);
}

circuit_breaker::permit circuit_breaker::try_acquire(const trace_scope& trace) const {
    permit granted;
    auto& self = *shared_;
    std::unique_lock lock(self.mutex);
    granted.generation_ = self.generation;
    if (self.state == circuit_state::open) {
        if (self.time->now() < self.open_until) {
            return granted;
        }
        ++granted.generation_;
        self.enter(circuit_state::half_open, lock, trace, 1);
    } else if (self.state == circuit_state::half_open) {
        if (self.probes == self.options.max_probes) {
            return granted;
        }
        ++self.probes;
    }
    granted.breaker_ = shared_;
    return granted;
}

circuit_state circuit_breaker::state() const {
    const std::lock_guard lock(shared_->mutex);
    const bool cooled =
        shared_->state == circuit_state::open && shared_->time->now() >= shared_->open_until;
    return cooled ? circuit_state::half_open : shared_->state;
}

duration circuit_breaker::remaining_open() const {
    const std::lock_guard lock(shared_->mutex);
    if (shared_->state != circuit_state::open) {
        return duration::zero();
    }
    return std::max<duration>(shared_->open_until - shared_->time->now(), duration::zero());
}

circuit_breaker::permit& circuit_breaker::permit::operator=(permit&& other) noexcept {
    permit taken(std::move(other));
    std::swap(breaker_, taken.breaker_);
    std::swap(generation_, taken.generation_);
    return *this;
}

circuit_breaker::permit::~permit() {
    if (breaker_) {
        const std::lock_guard lock(breaker_->mutex);
        if (generation_ == breaker_->generation && breaker_->state == circuit_state::half_open) {
            --breaker_->probes;
        }
    }
}

void circuit_breaker::permit::report(bool healthy, const trace_scope& trace) {
    const auto self = std::move(breaker_);
    if (!self) {
        return;
    }
    std::unique_lock lock(self->mutex);
    if (generation_ != self->generation) {
        return;
    }
    if (self->state == circuit_state::closed) {
        self->streak = healthy ? 0 : self->streak + 1;
        if (self->streak == self->options.failure_threshold) {
            self->enter(circuit_state::open, lock, trace);
        }
    } else if (!healthy) {
        self->enter(circuit_state::open, lock, trace);
    } else if (++self->streak == self->options.success_threshold) {
        self->enter(circuit_state::closed, lock, trace);
    } else {
        --self->probes;
    }
}

} // namespace reprise
