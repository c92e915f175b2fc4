// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/circuit_breaker.hpp>

#include "retry/guards/circuit.hpp"
#include "retry/guards/siblings.hpp"
#include "text/require.hpp"

#include <atomic>
#include <mutex>
#include <utility>

namespace reprise {

/// It is unlocked before anything is traced, since a sink may look at the breaker. While all is
/// well it is not locked at all, and a call only reads what was last published.
struct circuit_breaker::shared {
    circuit_breaker_options options;
    std::shared_ptr<clock> time;
    std::mutex mutex;
    detail::circuit circuit;
    int probes = 0;
    detail::siblings<circuit_breaker> others;

    static constexpr std::uint64_t not_closed = UINT64_MAX;
    std::atomic<std::uint64_t> closed_in = 0; ///< The generation, while it is closed.
    std::atomic<time_point> calm_until = time_point::min();

    /// With a `failure_rate`: the healthy calls that `circuit` has yet to count.
    std::atomic<std::int64_t> calm_calls = 0;

    void publish() noexcept {
        calm_until = circuit.calm_until(options);
        closed_in = circuit.state == circuit_state::closed ? circuit.generation : not_closed;
    }

    /// Whether a healthy call is dealt with.
    bool report_calmly(std::uint64_t admitted_in, time_point now) noexcept {
        const bool is_calm = closed_in == admitted_in && now < calm_until.load();
        if (is_calm && options.failure_rate > 0) {
            calm_calls.fetch_add(1, std::memory_order_relaxed);
        }
        return is_calm;
    }

    void gather_calm_calls() noexcept {
        if (options.failure_rate > 0) {
            circuit.count_calm_calls(calm_calls.exchange(0, std::memory_order_relaxed));
        }
    }

    void release(std::uint64_t admitted_in) noexcept {
        if (admitted_in == circuit.generation && circuit.state == circuit_state::half_open) {
            --probes;
        }
    }
};

circuit_breaker::circuit_breaker(circuit_breaker_options options, std::shared_ptr<clock> time)
    : shared_(std::make_shared<shared>()) {
    detail::require(time != nullptr, "the clock may not be null");
    shared_->options = detail::checked_options(options);
    shared_->time = std::move(time);
    shared_->publish();
}

circuit_breaker::permit circuit_breaker::try_acquire(const trace_scope& trace) const {
    return admit(shared_, trace);
}

circuit_breaker::permit circuit_breaker::admit(std::shared_ptr<shared> breaker,
                                               const trace_scope& trace) {
    permit granted;
    auto& self = *breaker;
    granted.generation_ = self.closed_in;
    if (granted.generation_ != shared::not_closed) {
        granted.breaker_ = std::move(breaker);
        return granted;
    }
    std::unique_lock lock(self.mutex);
    const bool cooled =
        self.circuit.state == circuit_state::open && self.circuit.cool(self.time->now());
    self.probes = cooled ? 0 : self.probes;
    if (self.circuit.room(self.probes, self.options) > 0) {
        self.probes += self.circuit.state == circuit_state::half_open ? 1 : 0;
        granted.generation_ = self.circuit.generation;
        granted.breaker_ = breaker;
    }
    lock.unlock();
    if (cooled) {
        detail::trace_circuit(trace, circuit_state::half_open, self.options);
    }
    return granted;
}

circuit_state circuit_breaker::state() const {
    const std::lock_guard lock(shared_->mutex);
    detail::circuit copy = shared_->circuit;
    copy.cool(shared_->time->now());
    return copy.state;
}

duration circuit_breaker::remaining_open() const {
    if (shared_->closed_in != shared::not_closed) {
        return duration::zero();
    }
    const std::lock_guard lock(shared_->mutex);
    return shared_->circuit.remaining_open(shared_->time->now());
}

const circuit_breaker& circuit_breaker::for_alternative(int number) const {
    const auto make = [&] { return circuit_breaker(shared_->options, shared_->time); };
    return number == 0 ? *this : shared_->others.at(number, make);
}

const circuit_breaker_options& circuit_breaker::options() const noexcept {
    return shared_->options;
}

circuit_breaker::permit& circuit_breaker::permit::operator=(permit&& other) noexcept {
    permit taken(std::move(other));
    std::swap(breaker_, taken.breaker_);
    std::swap(generation_, taken.generation_);
    return *this;
}

circuit_breaker::permit::~permit() {
    if (breaker_ && breaker_->closed_in != generation_) {
        const std::lock_guard lock(breaker_->mutex);
        breaker_->release(generation_);
    }
}

void circuit_breaker::permit::report(bool healthy, const trace_scope& trace) {
    const auto self = std::move(breaker_);
    if (!self) {
        return;
    }
    // Most calls succeed, and need the time only for a rate.
    const time_point now =
        healthy && self->options.failure_rate == 0 ? time_point() : self->time->now();
    if (healthy && self->report_calmly(generation_, now)) {
        return;
    }
    std::unique_lock lock(self->mutex);
    self->release(generation_);
    self->gather_calm_calls();
    const bool has_changed = self->circuit.report(generation_, healthy, self->options, now);
    self->publish();
    if (has_changed) {
        const circuit_state entered = self->circuit.state;
        lock.unlock();
        detail::trace_circuit(trace, entered, self->options);
    }
}

} // namespace reprise
