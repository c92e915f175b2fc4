// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/circuit_breaker.hpp>

#include <array>

namespace reprise::detail {

/// The calls of the latest window, in tenths.
struct call_window {
    struct tally {
        std::int64_t calls = 0;
        std::int64_t failures = 0;

        double failure_rate() const noexcept {
            return static_cast<double>(failures) / static_cast<double>(calls);
        }

        bool operator==(const tally&) const = default;
    };

    std::array<tally, 10> tenths{}; ///< The newest first.
    time_point newest_began;

    /// Counts a call, and returns the sum of the window that ends at `now`.
    tally add(bool healthy, duration length, time_point now) noexcept;

    tally sum() const noexcept;

    /// When the newest tenth is full.
    time_point newest_ends(duration length) const noexcept;

    bool operator==(const call_window&) const = default;
};

/// The state of a circuit breaker, and its rules. Plain code: whoever keeps it locks it, and counts
/// the probes that are under way.
struct circuit {
    circuit_state state = circuit_state::closed;
    std::uint64_t generation = 0; ///< Rises at each change of state.
    int streak = 0;               ///< Failures while closed, successes while half-open.
    time_point open_until;
    call_window recent{}; ///< While closed, if it goes by the rate.

    /// Half-opens if it has been open for long enough. Returns whether it did.
    bool cool(time_point now) noexcept;

    /// Counts a call that was admitted in the generation `admitted_in`. Returns whether the state
    /// changed.
    bool report(std::uint64_t admitted_in, bool healthy, const circuit_breaker_options& options,
                time_point now) noexcept;

    /// Until when a healthy call can change nothing, but for the count of calls in a window.
    time_point calm_until(const circuit_breaker_options& options) const noexcept;

    /// Counts calls that came before `calm_until`.
    void count_calm_calls(std::int64_t calls) noexcept;

    /// How many more calls may start.
    std::int64_t room(std::int64_t probes, const circuit_breaker_options& options) const noexcept;

    duration remaining_open(time_point now) const noexcept;

    bool operator==(const circuit&) const = default;
};

/// Throws `std::invalid_argument` for options that make no sense.
circuit_breaker_options checked_options(circuit_breaker_options options);

void trace_circuit(const trace_scope& trace, circuit_state entered,
                   const circuit_breaker_options& options);

} // namespace reprise::detail
