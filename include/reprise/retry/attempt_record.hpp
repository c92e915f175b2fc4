// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <memory>
#include <optional>
#include <span>
#include <string_view>

namespace reprise {

/// Why the loop ended.
enum class stop_reason : std::uint8_t {
    none,          ///< It did not give up: an attempt succeeded.
    attempts,      ///< All were used.
    permanent,     ///< The failure is not one that the policy retries.
    budget,        ///< The next wait would pass `time_budget` or `max_total_wait`.
    hint_too_long, ///< The server asked for a wait beyond `max_hint`.
    no_progress,   ///< The same output failed in the same way twice.
    circuit_open,  ///< The circuit breaker admits no call.
    throttled,     ///< The shared `retry_throttle` allows no retry.
    deadline,      ///< The `deadline` has passed, or the next wait would reach it.
    repair_failed, ///< The repair failed, under `on_failed_repair::stop`.
};

/// The enumerator's name.
std::string_view to_string(stop_reason reason) noexcept;

/// One run of `retry_policy::repair`.
struct repair_record {
    std::optional<failure> error; ///< Empty if it succeeded.
    duration took{};              ///< On the policy's clock.
};

/// One run of a step.
struct attempt_record {
    int number = 1;                 ///< From 1.
    int alternative = 0;            ///< As in `attempt`.
    std::optional<failure> error{}; ///< Empty for the run that succeeded.
    time_point failed_at{};         ///< On the policy's clock; set for failures only.
    duration delay{};               ///< The wait that followed.

    /// Whether it ran beside another attempt, whose end decided what followed.
    bool beside = false;

    /// The repair that followed this failure; null if none has ended.
    std::shared_ptr<const repair_record> repair{};

    /// Whether there is no `error`.
    bool success() const noexcept { return !error; }

    /// Whether it lost to an attempt that ran beside it. Its `error` says so, and what it cost.
    bool superseded() const noexcept { return error && error->code == failure_code::superseded; }
};

/// The tokens that the failed and the superseded attempts in a history cost.
token_usage usage_of_failures(std::span<const attempt_record> attempts) noexcept;

} // namespace reprise
