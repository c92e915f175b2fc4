// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>
#include <reprise/retry/failure.hpp>

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

namespace reprise {
namespace detail {
struct policy_settings;
struct policy_writer;
} // namespace detail

/// The delay after each failed attempt. A negative delay throws `std::invalid_argument`.
class backoff {
public:
    /// No delay.
    static backoff none() noexcept;

    /// The same delay each time.
    static backoff fixed(duration delay = std::chrono::seconds(1));

    /// `initial`, growing by itself: 1 s, 2 s, 3 s.
    static backoff linear(duration initial = std::chrono::seconds(1));

    /// `initial`, growing by `increment`.
    static backoff linear(duration initial, duration increment);

    /// `initial`, multiplied by `base` (at least 1) each time: 1 s, 2 s, 4 s.
    static backoff exponential(duration initial = std::chrono::seconds(1), double base = 2);

    /// As `exponential`, but only after a failure of the service. A failure that the next attempt
    /// is told to fix, such as an invalid answer, gets no delay.
    static backoff service(duration initial = std::chrono::seconds(1));

    /// `initial` times 1, 1, 2, 3, 5.
    static backoff fibonacci(duration initial = std::chrono::seconds(1));

    /// These delays in turn, then the policy's `max_delay`. The list may not be empty.
    static backoff custom(std::vector<duration> delays);

    /// These delays in turn; the last repeats. They are not capped unless `max_delay` is set.
    static backoff schedule(std::vector<duration> delays);

    /// @{
    /// What `choose` gives for failed attempt `n`, from 1. It may run on any thread, and more than
    /// once for a failure. A negative delay counts as none, and a throw as the policy's
    /// `max_delay`.
    static backoff from_function(std::function<duration(int n, const failure& error)> choose);
    static backoff from_function(std::function<duration(int n)> choose);
    /// @}

    /// The delay after failed attempt `n`, from 1, and never above `cap`.
    duration delay(int n, duration cap, const failure& error) const noexcept;

    /// The name of the function that made it.
    std::string_view name() const noexcept;

private:
    friend struct detail::policy_writer;

    enum class shape : std::uint8_t {
        none,
        fixed,
        linear,
        exponential,
        fibonacci,
        custom,
        schedule,
        function,
        service
    };

    backoff() noexcept = default;
    backoff(shape its_shape, std::vector<duration> delays, double base = 1);

    shape shape_ = shape::none;
    std::vector<duration> delays_;
    double base_ = 1;
    std::function<duration(int, const failure&)> choose_;
};

/// Spreads the delays of callers that failed together. No result passes the policy's `max_delay`.
class jitter {
public:
    /// Delays stay as they are.
    static jitter none() noexcept;

    /// Uniform within ±delay·factor/2. Throws `std::invalid_argument` outside 0 to 1.
    static jitter proportional(double factor = 0.3);

    /// Up to `most` is added, to a server's delay too. Throws `std::invalid_argument` if negative.
    static jitter additive(duration most);

    /// Uniform between zero and the delay.
    static jitter full() noexcept;

    /// Uniform between the first delay and three times the previous wait.
    static jitter decorrelated() noexcept;

private:
    friend struct detail::policy_settings;
    friend struct detail::policy_writer;

    enum class shape : std::uint8_t { none, proportional, additive, full, decorrelated };

    jitter(shape its_shape, double amount) noexcept : shape_(its_shape), amount_(amount) {}

    shape shape_;
    double amount_;
};

} // namespace reprise
