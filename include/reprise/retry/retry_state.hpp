// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/attempt_record.hpp>
#include <reprise/retry/retry_policy.hpp>

#include <array>
#include <span>
#include <vector>

namespace reprise {

/// What to do after a failure.
struct retry_decision {
    stop_reason stop = stop_reason::none; ///< `none` means run again, after `delay`.
    duration delay{};                     ///< Before the next attempt.

    /// Whether to run again.
    bool retry() const noexcept { return stop == stop_reason::none; }
};

/// The history of one step, and the decisions that follow from it.
///
/// It does no I/O and never waits. `execute_with_retry` carries its decisions out on a timer; other
/// drivers, such as batch rounds, do so in their own way. One thread at a time.
class retry_state {
public:
    /// An empty history.
    explicit retry_state(retry_policy its_policy) noexcept : policy_(std::move(its_policy)) {}

    /// The policy that it was given.
    const retry_policy& policy() const noexcept { return policy_; }

    /// Says when the run began, from which the policy's `deadline` counts.
    void on_start(time_point began) noexcept;

    /// That deadline; empty without one, and before `on_start`.
    std::optional<time_point> deadline() const noexcept;

    /// Records a failure that came at `now`, and decides.
    retry_decision on_failure(failure error, time_point now);

    /// @{
    /// The two halves of `on_failure`. A `number` of zero stands for the next.
    void add_failure(failure&& error, int number = 0);
    retry_decision decide(time_point now);
    /// @}

    /// Records an attempt that failed or lost beside the one that is recorded next.
    void add_beside(attempt_record record);

    /// Takes back a failed attempt of an earlier process, with the wait that was chosen then.
    /// Returns what follows from it under this policy; shared guards are not consulted.
    retry_decision restore(attempt_record record);

    /// Whether the policy has a repair for the latest failure, and that has not ended yet.
    bool awaits_repair() const noexcept;

    /// Records the repair of the latest failure, and says whether that ends the loop.
    stop_reason on_repair(repair_record repair);

    /// @{
    /// Records the success that ends the history: the next attempt, or the winner of a race.
    void on_success();
    void on_success(attempt_record winner);
    /// @}

    /// Whether the policy retries such a failure at all.
    bool retries(const failure& error) const;

    /// The failure that the next attempt must fix, or null.
    const failure* context() const noexcept;

    /// Its message; empty without one.
    std::string failure_context() const;

    /// That message in the policy's wording; empty without one.
    std::string feedback() const;

    /// The latest failure, or null.
    const failure* last_failure() const noexcept;

    /// The policy that governs the latest failure: the main one, or that of `reprompt`.
    const retry_policy& governing_policy() const noexcept;

    /// The longest `Retry-After` that could be granted at `now`.
    duration longest_wait(time_point now) const noexcept;

    /// Which of `retry_policy::alternatives` the next attempt takes.
    int alternative() const noexcept { return alternative_; }

    /// Goes on to the next alternative without an attempt at this one. False if there is none.
    bool pass_over_alternative() noexcept;

    /// The history, valid until it next changes. Of attempts side by side, the last has decided.
    std::span<const attempt_record> attempts() const noexcept { return history_; }

    /// Moves the history out, in the order in which the attempts began.
    std::vector<attempt_record> take_attempts() && noexcept;

private:
    void count(const attempt_record& last) noexcept;
    stop_reason verdict_on_repair() const noexcept;
    duration budget_left(time_point now) const noexcept;

    // These are about the last failure in the history.
    retry_decision judge(const failure& error, time_point now, bool consult_guards);
    stop_reason reason_to_stop(const failure& error, duration budget) const;
    retry_decision choose_delay(const failure& error, duration budget, time_point now) const;
    retry_decision try_next_alternative(const failure& error, time_point now, stop_reason stop);

    retry_policy policy_;
    std::vector<attempt_record> history_;
    duration waited_{};
    time_point deadline_ = time_point::max();
    std::array<int, 2> failures_{}; // Under the main policy, and under that of `reprompt`.
    int context_ = -1;              // An index of the history.
    int alternative_ = 0;
    std::uint8_t lane_ = 0; // The index in `failures_` of the latest failure.
};

} // namespace reprise
