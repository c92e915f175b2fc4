// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/retry_run.hpp>
#include <reprise/retry/retry_state.hpp>

namespace reprise::detail {

class attempt_deadline;

/// The part of a `retry_run` that a plain first success never needs.
struct retry_run::state {
    explicit state(retry_policy policy) noexcept : decisions(std::move(policy)) {}

    retry_state decisions;
    retry_decision decision;
    time_point due;
    std::optional<failure> pending; // Of the attempt that just ended; or what a fallback is told.
    circuit_breaker::permit permit;
    attempt_deadline* deadline = nullptr; // While a timed attempt runs.
    int runs = 0;
    bool timed_out = false;
    bool aborted = false;
    bool unjournaled = false;
    bool must_wait = false;
};

} // namespace reprise::detail
