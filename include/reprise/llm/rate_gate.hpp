// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

#include <memory>
#include <optional>

namespace reprise {
namespace detail {
struct access;
class gate_queue;
} // namespace detail

/// Limits that are known in advance.
struct rate_limits {
    std::optional<double> requests_per_minute; ///< Calls are spaced evenly.
    std::optional<double> tokens_per_minute;   ///< Up to a minute's worth may go at once.
};

/// Makes all callers of one model slow down together, and speed up again.
///
/// It keeps to the given limits, and learns others from refusals and rate-limit headers. A built-in
/// provider's first calls start in quick waves, so that one refusal can stop the rest. Callers
/// pass in the order in which they came, except that a call that was refused goes first. Copies
/// share one gate, and are thread-safe.
class rate_gate {
public:
    /// Throws `std::invalid_argument` for a limit that is not above zero.
    explicit rate_gate(rate_limits limits = {}, std::shared_ptr<clock> time = steady_clock());

    /// Adds limits; the lower of two holds.
    void restrict_to(rate_limits limits) const;

    /// The number of calls that are waiting.
    std::size_t waiting() const;

private:
    friend struct detail::access;

    std::shared_ptr<detail::gate_queue> queue_;
};

} // namespace reprise
