// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <memory>

namespace reprise {

/// A retry budget across calls, as in gRPC, so that an outage cannot multiply the load.
///
/// It starts with `max_tokens`. A failure of the service takes one, a success gives `token_ratio`
/// back, and retries are allowed while more than half are left. First attempts always run. Copies
/// share one count, and are thread-safe.
class retry_throttle {
public:
    /// Throws `std::invalid_argument` unless both are from 0.001 to 10⁹.
    explicit retry_throttle(double max_tokens = 10, double token_ratio = 0.1);

    /// Gives `token_ratio` back.
    void record_success() const noexcept;

    /// Returns whether a retry is allowed.
    bool record_failure() const noexcept;

    /// Takes a token for a hedge, if more than half are left after that.
    bool try_take() const noexcept;

    /// @{
    /// As given, to a thousandth.
    double max_tokens() const noexcept;
    double token_ratio() const noexcept;
    /// @}

    /// How many are left.
    double tokens() const noexcept;

    /// As in `circuit_breaker`: each of a step's alternatives has a budget of its own.
    const retry_throttle& for_alternative(int number) const;

private:
    struct shared;
    std::shared_ptr<shared> shared_;
};

} // namespace reprise
