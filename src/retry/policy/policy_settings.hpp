// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_policy.hpp>

#include "text/access.hpp"

#include <bitset>

namespace reprise::detail {

/// The fields of a `retry_policy`; its setters say what each means.
struct policy_settings {
    int max_attempts = 3;
    int alternatives = 0;
    reprise::backoff backoff = reprise::backoff::none();
    reprise::jitter jitter = reprise::jitter::none();
    std::optional<duration> max_delay;
    duration max_hint = std::chrono::minutes(10);
    std::optional<duration> time_budget;
    std::optional<duration> max_total_wait;
    std::optional<duration> timeout;
    std::optional<duration> deadline;
    reprise::hedge hedge = reprise::hedge::none();
    bool hint_replaces_backoff = false;
    bool stop_on_no_progress = false;

    bool retries_invalid_answers = true;
    bool retries_selectively = false;
    std::bitset<32> retried_kinds;
    std::vector<std::function<bool(const failure&)>> retry_predicates;

    bool pass_failure_context = true;
    feedback_format feedback = feedback::previous_attempt_failed;
    exhaustion on_exhaustion = exhaustion::propagate;
    bool propagates_by_throwing = true; ///< Otherwise by a result with no value.
    std::string raised_type = "RefineExhaustedError";
    std::optional<retry_policy> reprompt;
    std::vector<std::function<void(const attempt_record&)>> on_retry;
    repair_step repair;
    on_failed_repair after_failed_repair = on_failed_repair::go_on;

    std::optional<circuit_breaker> breaker;
    std::optional<circuit_breaker> health; ///< See `retry_policy::skip_while_down`.
    std::optional<retry_throttle> throttle;
    std::optional<concurrency_limit> limit;
    std::shared_ptr<reprise::clock> clock = steady_clock();
    std::function<double()> random;

    // These follow from the rest, and spare each failure the work.
    duration cap = usual_cap;
    bool has_jitter = false;
    bool has_budget = false;    ///< Here or in `reprompt`.
    bool has_listeners = false; ///< The same.
    bool has_repair = false;    ///< The same.
    bool has_limits = false;    ///< A limit or a guard applies even to a first attempt.
    bool is_raced = false;

    static constexpr duration usual_cap = std::chrono::seconds(30);

    /// Brings those up to date.
    void derive() noexcept;

    bool has_deadline_or_hedge() const noexcept { return deadline || hedge.max_hedges() > 0; }

    bool raises() const noexcept {
        return on_exhaustion == exhaustion::raise ||
               (on_exhaustion == exhaustion::propagate && propagates_by_throwing);
    }

    bool retries(const failure& error) const;

    /// The delay after the last failure of `history`, with jitter. `whole` has the randomness.
    duration jittered(duration delay, std::span<const attempt_record> history,
                      const policy_settings& whole) const;

    /// Takes a token for the failure, if there is a throttle. Returns whether too few are left.
    bool drains_throttle(const failure& error, int alternative) const;
};

/// Whether a failure of this kind says that the service is in trouble, and so counts for the shared
/// guards. An answer that is merely wrong, or a request that is, shows a service that works.
constexpr bool counts_as_outage(failure_kind kind) noexcept {
    return treatment_of(kind) == treatment::repeat || kind == failure_kind::command ||
           kind == failure_kind::exception || kind == failure_kind::auth ||
           kind == failure_kind::quota;
}

const policy_settings& default_settings() noexcept;

inline const policy_settings& settings_of(const retry_policy& policy) noexcept {
    const policy_settings* own = access::settings(policy).get();
    return own != nullptr ? *own : default_settings();
}

/// A copy of the policy, with `change(policy_settings&)` applied.
template <class Change>
retry_policy changed(const retry_policy& policy, Change change) {
    auto settings = std::make_shared<policy_settings>(settings_of(policy));
    change(*settings);
    settings->derive();
    retry_policy made;
    access::settings(made) = std::move(settings);
    return made;
}

/// The policy that governs a kind of failure: that of `reprompt`, or else the whole.
inline const retry_policy& policy_for(const retry_policy& whole, failure_kind kind) noexcept {
    const auto& reasks = settings_of(whole).reprompt;
    return reasks && treatment_of(kind) == treatment::mend ? *reasks : whole;
}

/// The settings whose repair follows the failures that `governing` governs.
inline const policy_settings& repairer_of(const retry_policy& whole,
                                          const retry_policy& governing) noexcept {
    return settings_of(settings_of(governing).repair ? governing : whole);
}

} // namespace reprise::detail
