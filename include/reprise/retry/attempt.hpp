// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/attempt_record.hpp>
#include <reprise/retry/clock.hpp>
#include <reprise/retry/failure.hpp>
#include <reprise/trace/trace_scope.hpp>

#include <string>

namespace reprise {
namespace detail {
class attempt_race;
class retry_run;
struct racer;
} // namespace detail

/// What a step is told about the run that it is in.
///
/// The data members are the step's to keep. The functions, and what they return, are valid only
/// until the attempt ends.
class attempt {
public:
    /// A first attempt outside any loop.
    attempt() noexcept {} // NOLINT(modernize-use-equals-default): GCC 12 must not see an aggregate.

    /// From 1.
    int number = 1;

    /// Which of `retry_policy::alternatives` to take; 0 is the usual way.
    int alternative = 0;

    /// Why the last attempt with something to fix failed; empty if there was none.
    std::string failure_context;

    /// The kind of that failure.
    failure_kind context_kind = failure_kind::validation;

    /// Whether this is a repair or a fallback, and no attempt at the step itself.
    bool is_remedy = false;

    /// That failure; null unless it is in the history, and `failure_context` is unchanged.
    const failure* context() const;

    /// `failure_context` in the policy's wording, ready to append to a prompt.
    std::string feedback() const;

    /// The failure of the attempt before, of any kind; null on the first.
    const failure* last_failure() const noexcept;

    /// All the attempts before this one, but for those that it runs beside.
    std::span<const attempt_record> history() const noexcept;

    /// Where the step's own events go.
    const trace_scope& trace() const noexcept;

    /// The policy's limit on each attempt, if it has one.
    std::optional<duration> timeout() const noexcept;

    /// The longest delay that the policy would now accept from a server.
    duration longest_wait() const;

    /// Whether it was started beside a slow attempt.
    bool is_hedge() const noexcept;

    /// Whether an attempt beside this one has won, so that this one's result will be dropped.
    bool is_superseded() const noexcept;

    /// Notes tokens that it has spent, so that the history has them even if it is cut short.
    /// `model::call` does this itself.
    void add_cost(token_usage spent) const noexcept;

    /// Awaits `wait` with the attempt's timeout and hedge delay stopped, and then lets them
    /// go on. This is for queueing before the real work begins. The deadline goes on, except in
    /// a job, where queues are the usual thing.
    ///
    /// - Ownership: it holds `wait`, and must be awaited within the attempt.
    /// - Executor: the attempt's.
    /// - Errors: what `wait` throws.
    /// - Cancellation: it is passed on to `wait`.
    asio::awaitable<void> untimed(asio::awaitable<void> wait) const;

private:
    friend class detail::attempt_race;
    friend class detail::retry_run;

    explicit attempt(const detail::retry_run& run);

    const detail::retry_run* run_ = nullptr;
    detail::racer* racer_ = nullptr;
};

} // namespace reprise
