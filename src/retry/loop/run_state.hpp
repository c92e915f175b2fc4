// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/retry_run.hpp>
#include <reprise/retry/retry_state.hpp>

#include "async/sleeper.hpp"
#include "retry/access.hpp"
#include "retry/policy/policy_settings.hpp"
#include "retry/race/attempt_race.hpp"

namespace reprise::detail {

/// The part of a `retry_run` that a plain first success never needs. Every waiting run holds
/// one, so it is kept small.
struct retry_run::state {
    /// What only a run with a journal, or with a policy that `has_limits`, can have.
    struct extra_parts {
        retry_journal* journal = nullptr;
        circuit_breaker::permit permit;
        concurrency_limit::place place;
        std::unique_ptr<attempt_race> race; // While one runs; with a hedge, until it is recorded.
    };

    explicit state(retry_policy policy) noexcept : decisions(std::move(policy)) {}

    const retry_policy& policy() const noexcept { return access::policy(decisions); }
    const policy_settings& settings() const noexcept { return settings_of(policy()); }

    retry_journal* journal() const noexcept { return extra ? extra->journal : nullptr; }
    attempt_race* race() const noexcept { return extra ? extra->race.get() : nullptr; }
    bool has_permit() const noexcept { return extra && extra->permit; }

    void leave_place() const noexcept {
        if (extra && extra->place) {
            extra->place = {};
        }
    }

    std::span<const attempt_record> history() const noexcept { return decisions.attempts(); }

    /// The end of the wait that follows the latest failure.
    time_point due() const noexcept {
        const attempt_record& latest = history().back();
        return latest.failed_at + latest.delay;
    }

    bool goes_on() const noexcept { return stop == stop_reason::none; }

    /// Whether the pause before the next attempt is more than a wait.
    bool has_chores() const noexcept { return unjournaled || must_repair || needs_place; }

    retry_state decisions;
    trace_scope trace;
    [[no_unique_address]] sleeper waiting;
    int runs = 0;                     // In the sleeper's padding.
    std::unique_ptr<failure> pending; // Of the attempt that just ended; or what a fallback is told.
    std::unique_ptr<extra_parts> extra;
    stop_reason stop = stop_reason::none;
    bool holds_yield = false; // The result holds an error that an attempt yielded.
    bool threw = false;       // The latest failure is the step's own exception.
    bool unjournaled = false;
    bool must_repair = false;
    bool must_wait = false;
    bool needs_place = false;
};

} // namespace reprise::detail
