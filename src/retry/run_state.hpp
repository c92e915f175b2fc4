// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/retry_run.hpp>
#include <reprise/retry/retry_state.hpp>

#include "retry/access.hpp"
#include "retry/attempt_race.hpp"
#include "retry/policy_settings.hpp"
#include "retry/sleeper.hpp"

namespace reprise::detail {

/// The part of a `retry_run` that a plain first success never needs. Every waiting run holds
/// one, so it is kept small.
struct retry_run::state {
    explicit state(retry_policy&& policy) noexcept : decisions(std::move(policy)) {}

    const retry_policy& policy() const noexcept { return access::policy(decisions); }
    const policy_settings& settings() const noexcept { return settings_of(policy()); }

    void leave_place() noexcept {
        if (place) {
            place = {};
        }
    }

    const attempt_history& history() const noexcept { return access::history(decisions); }

    /// The end of the wait that follows the latest failure.
    time_point due() const noexcept {
        const auto latest = history().back();
        return latest.failed_at + latest.delay;
    }

    bool goes_on() const noexcept { return stop == stop_reason::none; }

    /// Whether the pause before the next attempt is more than a wait.
    bool has_chores() const noexcept { return unjournaled || must_repair || needs_place; }

    retry_state decisions;
    trace_scope trace;
    retry_journal* journal = nullptr;
    sleeper waiting;
    boxed_failure pending; // Of the attempt that just ended; or what a fallback is told.
    circuit_breaker::permit permit;
    concurrency_limit::place place;
    std::unique_ptr<attempt_race> race; // While one runs; with a hedge, until it is recorded.
    int runs = 0;
    stop_reason stop = stop_reason::none;
    bool is_raced : 1 = false;
    bool holds_yield : 1 = false; // The result holds an error that an attempt yielded.
    bool threw : 1 = false;       // The latest failure is the step's own exception.
    bool unjournaled : 1 = false;
    bool must_repair : 1 = false;
    bool must_wait : 1 = false;
    bool needs_place : 1 = false;
};

} // namespace reprise::detail
