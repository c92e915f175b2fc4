// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/backoff.hpp>

#include "text/require.hpp"

#include <array>
#include <cmath>

namespace reprise {
namespace {

double fibonacci_number(int n) noexcept {
    // The hundredth, times one nanosecond, is already past every cap.
    double previous = 0;
    double current = 1;
    for (int i = 1; i < std::min(n, 100); ++i) {
        const double next = previous + current;
        previous = current;
        current = next;
    }
    return current;
}

} // namespace

backoff::backoff(shape its_shape, std::vector<duration> delays, double base)
    : shape_(its_shape), delays_(std::move(delays)), base_(base) {
    detail::require(!delays_.empty(), "a list of delays may not be empty");
    detail::require(base >= 1 && std::isfinite(base), "the base of a backoff must be at least 1");
    for (auto& delay : delays_) {
        delay = detail::checked_duration(delay, "a delay");
    }
}

backoff backoff::none() noexcept {
    return {};
}

backoff backoff::fixed(duration delay) {
    return {shape::fixed, {delay}};
}

backoff backoff::linear(duration initial) {
    return linear(initial, initial);
}

backoff backoff::linear(duration initial, duration increment) {
    return {shape::linear, {initial, increment}};
}

backoff backoff::exponential(duration initial, double base) {
    return {shape::exponential, {initial}, base};
}

backoff backoff::service(duration initial) {
    return {shape::service, {initial}, 2};
}

backoff backoff::fibonacci(duration initial) {
    return {shape::fibonacci, {initial}};
}

backoff backoff::custom(std::vector<duration> delays) {
    return {shape::custom, std::move(delays)};
}

backoff backoff::schedule(std::vector<duration> delays) {
    return {shape::schedule, std::move(delays)};
}

backoff backoff::from_function(std::function<duration(int, const failure&)> choose) {
    detail::require(choose != nullptr, "the function of a backoff may not be empty");
    backoff made;
    made.shape_ = shape::function;
    made.choose_ = std::move(choose);
    return made;
}

backoff backoff::from_function(std::function<duration(int)> choose) {
    detail::require(choose != nullptr, "the function of a backoff may not be empty");
    return from_function([choose = std::move(choose)](int n, const failure&) { return choose(n); });
}

duration backoff::delay(int n, duration cap, const failure& error) const noexcept {
    const int earlier = std::max(n, 1) - 1;
    const auto index = static_cast<std::size_t>(earlier);
    // Growth is computed in doubles, which saturate where integers would overflow.
    const auto times = [&](double factor) { return from_seconds(to_seconds(delays_[0]) * factor); };
    switch (shape_) {
    case shape::none:
        break;
    case shape::linear:
        return std::min(cap, delays_[0] + from_seconds(to_seconds(delays_[1]) * earlier));
    case shape::service:
        if (treatment_of(error.kind) == treatment::mend) {
            break;
        }
        [[fallthrough]];
    case shape::exponential:
        return std::min(cap, times(std::pow(base_, earlier)));
    case shape::fibonacci:
        return std::min(cap, times(fibonacci_number(n)));
    case shape::custom:
        return index < delays_.size() ? std::min(cap, delays_[index]) : cap;
    case shape::fixed:
    case shape::schedule:
        return std::min(cap, delays_[std::min(index, delays_.size() - 1)]);
    case shape::function:
        try {
            return std::min(cap, std::max(choose_(earlier + 1, error), duration::zero()));
        } catch (...) {
            return cap;
        }
    }
    return duration::zero();
}

std::string_view backoff::name() const noexcept {
    constexpr std::array<std::string_view, 9> names{"none",        "fixed",     "linear",
                                                    "exponential", "fibonacci", "custom",
                                                    "schedule",    "function",  "service"};
    return names[static_cast<std::size_t>(shape_)];
}

} // namespace reprise
