// SPDX-License-Identifier: BSL-1.0

#include "retry/guards/circuit.hpp"

#include "text/require.hpp"
#include "trace/emit.hpp"

namespace reprise::detail {

call_window::tally call_window::add(bool healthy, duration length, time_point now) noexcept {
    const duration tenth = newest_ends(length) - newest_began;
    const auto passed = (now - newest_began) / tenth;
    if (passed >= std::ssize(tenths) || tenths == decltype(tenths)()) {
        *this = {{}, now};
    } else if (passed > 0) {
        std::ranges::rotate(tenths, tenths.end() - passed);
        std::fill_n(tenths.begin(), passed, tally());
        newest_began += passed * tenth;
    }
    ++tenths.front().calls;
    tenths.front().failures += healthy ? 0 : 1;
    return sum();
}

call_window::tally call_window::sum() const noexcept {
    tally all;
    for (const tally& part : tenths) {
        all = {all.calls + part.calls, all.failures + part.failures};
    }
    return all;
}

time_point call_window::newest_ends(duration length) const noexcept {
    return newest_began + std::max<duration>(length / std::ssize(tenths), duration(1));
}

bool circuit::cool(time_point now) noexcept {
    const bool cooled = state == circuit_state::open && now >= open_until;
    if (cooled) {
        *this = {circuit_state::half_open, generation + 1, 0, {}};
    }
    return cooled;
}

bool circuit::report(std::uint64_t admitted_in, bool healthy,
                     const circuit_breaker_options& options, time_point now) noexcept {
    if (admitted_in != generation) {
        return false;
    }
    const bool closed = state == circuit_state::closed;
    streak = closed && healthy ? 0 : streak + 1;
    bool opens = !healthy && (!closed || streak >= options.failure_threshold);
    if (closed && options.failure_rate > 0) {
        const auto sum = recent.add(healthy, options.window, now);
        opens = sum.calls >= options.minimum_calls && sum.failure_rate() >= options.failure_rate;
    }
    if (opens) {
        *this = {circuit_state::open, generation + 1, 0, now + options.open_for};
    } else if (!closed && streak >= options.success_threshold) {
        *this = {circuit_state::closed, generation + 1, 0, {}};
    }
    return generation != admitted_in;
}

time_point circuit::calm_until(const circuit_breaker_options& options) const noexcept {
    if (state != circuit_state::closed) {
        return time_point::min();
    }
    if (options.failure_rate == 0) {
        return streak == 0 ? time_point::max() : time_point::min();
    }
    const auto sum = recent.sum();
    return sum.calls > 0 && sum.failure_rate() < options.failure_rate
               ? recent.newest_ends(options.window)
               : time_point::min();
}

void circuit::count_calm_calls(std::int64_t calls) noexcept {
    if (state == circuit_state::closed && calls > 0) {
        recent.tenths.front().calls += calls;
        streak = 0;
    }
}

std::int64_t circuit::room(std::int64_t probes,
                           const circuit_breaker_options& options) const noexcept {
    if (state == circuit_state::half_open) {
        return std::max<std::int64_t>(options.max_probes - probes, 0);
    }
    return state == circuit_state::closed ? INT64_MAX : 0;
}

duration circuit::remaining_open(time_point now) const noexcept {
    return state == circuit_state::open && now < open_until ? open_until - now : duration::zero();
}

circuit_breaker_options checked_options(circuit_breaker_options options) {
    require(std::min({options.failure_threshold, options.max_probes, options.success_threshold}) >=
                1,
            "the thresholds and the probes of a circuit breaker must be at least 1");
    require(options.failure_rate >= 0 && options.failure_rate <= 1,
            "the failure_rate of a circuit breaker must be from 0 to 1");
    require(options.minimum_calls >= 1 && options.window > duration::zero(),
            "the minimum_calls and the window of a circuit breaker must be above zero");
    options.open_for = checked_duration(options.open_for, "open_for");
    return options;
}

void trace_circuit(const trace_scope& trace, circuit_state entered,
                   const circuit_breaker_options& options) {
    if (entered == circuit_state::open) {
        emit(trace, "circuit_open",
             [&](json::object& data) { data["open_for_s"] = seconds_value(options.open_for); });
    } else {
        emit(trace, entered == circuit_state::closed ? "circuit_closed" : "circuit_half_open",
             [](json::object&) {});
    }
}

} // namespace reprise::detail
