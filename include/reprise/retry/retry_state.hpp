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
    explicit retry_state(retry_policy policy) noexcept : policy_(std::move(policy)) {}

    /// Says when the run began, from which the policy's `deadline` counts.
    void on_start(time_point began) noexcept;

    /// That deadline; empty without one, and before `on_start`.
    std::optional<time_point> deadline() const noexcept;

    /// Records a failure that came at `now`, and decides.
    retry_decision on_failure(failure error, time_point now);

    /// Whether the latest failure has a repair in its policy that has not ended yet. It is due only
    /// if the decision was to retry.
    bool awaits_repair() const noexcept;

    /// Records the repair of the latest failure, and says whether that ends the loop.
    stop_reason on_repair(repair_record repair);

    /// Records the success that ends the history.
    void on_success();

    /// Decides whether a hedge joins `round`: a slow attempt and its hedges so far, of which those
    /// that have failed hold their error. Returns the hedge's record, with its number and
    /// alternative.
    std::optional<attempt_record> on_slow(std::span<const attempt_record> round, time_point now);

    /// Records a round in which every attempt failed, and decides by the failure that asks for
    /// most.
    retry_decision on_round_lost(std::vector<attempt_record> round, time_point now);

    /// Records a round in which one attempt succeeded.
    void on_round_won(std::vector<attempt_record> round);

    /// Takes back a failed attempt of an earlier process, with the wait that was chosen then.
    /// Returns what follows from it under this policy; shared guards are not consulted.
    retry_decision restore(attempt_record record);

    /// The failure that the next attempt must mend, or null.
    const failure* context() const noexcept;

    /// Its message; empty without one.
    std::string failure_context() const;

    /// That message in the policy's wording; empty without one.
    std::string feedback() const;

    /// The latest failure, or null.
    const failure* last_failure() const noexcept;

    /// The policy that governs the latest failure: the main one, or that of `reprompt`.
    const retry_policy& governing_policy() const noexcept;

    /// The longest hint that could be granted at `now`.
    duration longest_wait(time_point now) const noexcept;

    /// Which of `retry_policy::alternatives` the next attempt takes.
    int alternative() const noexcept { return alternative_; }

    /// Goes on to the next alternative without an attempt at this one. False if there is none.
    bool pass_over_alternative() noexcept;

    /// The history, valid until it next changes. A round's deciding attempt is its last.
    std::span<const attempt_record> attempts() const noexcept { return history_; }

    /// Moves the history out, in the order in which the attempts began.
    std::vector<attempt_record> take_attempts() && noexcept;

private:
    friend struct detail::access;

    /// Counts a failure that is about to join the history.
    void count(failure_kind kind) noexcept;
    void note_beside(attempt_record&& record);
    bool retries(const failure& error) const;
    bool drains_throttle(const failure& error, int alternative) const;
    bool has_runs_left(std::size_t running) const noexcept;
    int alternative_for_hedge(std::span<const attempt_record> round, time_point now) const;
    std::optional<retry_decision> go_to_next_alternative(failure_kind kind, time_point now,
                                                         stop_reason given_up_for);

    /// What the history says of an alternative, which a hedge may have tried before its turn.
    struct experience {
        int runs = 0;
        bool is_hopeless = false;
        time_point free_at = time_point::min(); // By its hints.
    };
    experience experience_of(int alternative) const;
    std::size_t lane_of(failure_kind kind) const noexcept;
    const retry_policy& policy_of(std::size_t lane) const noexcept;
    stop_reason verdict_on_repair() const noexcept;
    duration budget_left(time_point now) const noexcept;

    /// Counts a failure, decides, and adds its record, even if a predicate throws.
    retry_decision add_failure(attempt_record&& record, bool consult_guards);

    // These take the failure that has been counted, and is not yet in the history.
    retry_decision decide(const failure& error, time_point now, bool consult_guards);
    stop_reason reason_to_stop(const failure& error, duration budget) const;
    duration choose_delay(const failure& error) const;
    retry_decision fit_delay(const failure& error, duration budget, duration to_deadline) const;

    retry_policy policy_;
    std::vector<attempt_record> history_;
    duration waited_{};
    time_point deadline_ = time_point::max();
    std::array<int, 2> failures_{}; // Under the main policy, and under that of `reprompt`.
    int context_ = -1;
    int alternative_ = 0;
    std::size_t lane_ = 0; // That of the latest failure.
};

} // namespace reprise
