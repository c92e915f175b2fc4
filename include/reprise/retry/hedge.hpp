// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>

#include <memory>
#include <optional>

namespace reprise {
namespace detail {
struct policy_writer;
}

/// When a slow attempt gets another beside it.
class hedge {
public:
    /// Never.
    static hedge none() noexcept;

    /// After `delay`. Throws `std::invalid_argument` if it is negative.
    static hedge fixed(duration delay);

    /// Once it is slower than `rank` percent of the last 500 were; never before 20 have been seen.
    /// Copies share what they have seen, and are thread-safe. Throws `std::invalid_argument`
    /// unless `rank` is above 0 and below 100.
    static hedge percentile(double rank = 95);

    /// A copy that starts up to `hedges` beside one attempt, a delay apart; the default is one.
    /// Throws `std::invalid_argument` unless it is from 1 to 100.
    [[nodiscard]] hedge at_most(int hedges) const;

    /// How many may run beside one attempt; 0 for `none`.
    int max_hedges() const noexcept { return most_; }

    /// The delay at this moment; empty if no hedge would start.
    std::optional<duration> delay() const;

    /// Counts the time that an attempt took. The loop calls it.
    void observe(duration latency) const;

private:
    friend struct detail::policy_writer;
    class latencies;

    hedge() noexcept = default;

    int most_ = 0;
    duration fixed_{};
    double rank_ = 0;
    std::shared_ptr<latencies> seen_;
};

} // namespace reprise
