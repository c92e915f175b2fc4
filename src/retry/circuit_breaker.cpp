// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/circuit_breaker.hpp>

#include "retry/circuit.hpp"
#include "retry/require.hpp"
#include "retry/siblings.hpp"

#include <mutex>
#include <utility>

namespace reprise {

/// It is unlocked before anything is traced, since a sink may look at the breaker.
struct circuit_breaker::shared {
    circuit_breaker_options options;
    std::shared_ptr<clock> time;
    std::mutex mutex;
    detail::circuit circuit;
    int probes = 0;
    detail::siblings<circuit_breaker> others;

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
}

circuit_breaker::permit circuit_breaker::try_acquire(const trace_scope& trace) const {
    permit granted;
    auto& self = *shared_;
    std::unique_lock lock(self.mutex);
    const bool cooled =
        self.circuit.state == circuit_state::open && self.circuit.cool(self.time->now());
    self.probes = cooled ? 0 : self.probes;
    if (self.circuit.room(self.probes, self.options) > 0) {
        self.probes += self.circuit.state == circuit_state::half_open ? 1 : 0;
        granted.generation_ = self.circuit.generation;
        granted.breaker_ = shared_;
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
    if (breaker_) {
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
    std::unique_lock lock(self->mutex);
    self->release(generation_);
    if (self->circuit.report(generation_, healthy, self->options, now)) {
        const circuit_state entered = self->circuit.state;
        lock.unlock();
        detail::trace_circuit(trace, entered, self->options);
    }
}

} // namespace reprise
