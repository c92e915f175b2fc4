// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/attempt_record.hpp>
#include <reprise/retry/backoff.hpp>
#include <reprise/retry/circuit_breaker.hpp>
#include <reprise/retry/clock.hpp>
#include <reprise/retry/concurrency_limit.hpp>
#include <reprise/retry/feedback.hpp>
#include <reprise/retry/hedge.hpp>
#include <reprise/retry/retry_throttle.hpp>

#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <vector>

namespace reprise {

/// What happens when the loop ends without a success.
enum class exhaustion : std::uint8_t {
    raise,       ///< Throw `refine_exhausted_error`.
    skip,        ///< Return a result with no value.
    return_last, ///< The same, and the result keeps the last invalid output.
    fallback,    ///< Take the fallback. `retry_policy::fallback` sets this.

    /// The default: a step that yields its errors has the last returned, and any other raises.
    propagate,
};

/// What follows a repair that has failed.
enum class on_failed_repair : std::uint8_t {
    go_on, ///< The next attempt runs anyway.
    stop,  ///< The end of the loop, as `stop_reason::repair_failed`.
};

class attempt;

namespace detail {
struct access;
struct policy_settings;
struct absent {};
using repair_step = std::function<asio::awaitable<std::optional<failure>>(attempt)>;
} // namespace detail

template <class Fallback, class Rejects>
class typed_policy;

/// When to run a step again, how long to wait, and when to give up.
///
/// An immutable value, cheap to copy and safe to share between threads: each setter returns a
/// changed copy, and throws `std::invalid_argument` for a setting that makes no sense. The default
/// is three attempts with no delay, which pass the failure on and then propagate it.
class [[nodiscard]] retry_policy {
public:
    retry_policy() noexcept = default;

    /// One run and no retry.
    static retry_policy once();

    /// Three runs, with `backoff::service` and jitter. It is the default of `ask` and `run_tools`.
    static retry_policy for_services();

    /// All runs, the first included.
    retry_policy max_attempts(int runs) const;

    /// Runs after the first.
    retry_policy max_retries(int retries) const;

    /// The delay after each failed attempt.
    retry_policy backoff(reprise::backoff delays) const;

    /// How delays are spread; by default they are not.
    retry_policy jitter(reprise::jitter spread) const;

    /// Caps backoff and jitter; 30 s by default. A server's `Retry-After` overrides it.
    retry_policy max_delay(duration cap) const;

    /// If a server asks for a longer delay than this, the loop ends at once; 10 minutes by default.
    retry_policy max_hint(duration longest) const;

    /// Waits exactly as long as the server asks, even where the backoff would be longer.
    retry_policy hint_replaces_backoff(bool replaces = true) const;

    /// Stops before a wait that would end later than this after the first failure.
    retry_policy time_budget(duration budget) const;

    /// Stops before a wait that would bring the sum of waits above this.
    retry_policy max_total_wait(duration total) const;

    /// Cancels an attempt that takes longer, and counts it as a `timeout` failure. Such an attempt
    /// runs on a strand over the caller's executor, and must respect cancellation.
    retry_policy timeout(duration limit) const;

    /// Limits the whole run, with its waits and queues: it cancels the attempt in flight, and stops
    /// before a wait that would reach it. A fallback runs afterwards. Attempts run as for
    /// `timeout`.
    retry_policy deadline(duration limit) const;

    /// Starts another attempt beside a slow one, on the next alternative if there is one. The first
    /// valid result wins, and the others are cancelled and awaited. A hedge takes one of the runs,
    /// and a token of the throttle. The attempts share one step object and one strand.
    retry_policy hedge(reprise::hedge when) const;

    /// Stops when an output that failed before fails in the same way again.
    retry_policy stop_on_no_progress(bool stop = true) const;

    /// @{
    /// Retries only what one of the `retry_on` settings matches; each call adds to them. Naming a
    /// kind such as `auth` here is the only way to have it retried.
    retry_policy retry_on(const std::vector<failure_kind>& kinds) const;
    retry_policy retry_on(std::initializer_list<failure_kind> kinds) const;
    retry_policy retry_on(failure_kind kind) const;
    /// @}

    /// The same for a predicate, such as a `reprise::pattern`. It may run on any thread.
    retry_policy retry_on(std::function<bool(const failure&)> matches) const;

    /// The same for a thrown `Exception`, or one derived from it.
    template <class Exception>
    retry_policy retry_on_exception() const {
        return retry_on([](const failure& error) {
            try {
                if (const auto thrown = error.cause()) {
                    std::rethrow_exception(thrown);
                }
            } catch (const Exception&) {
                return true;
            } catch (...) {
                return false;
            }
            return false;
        });
    }

    /// Whether an attempt is told why the one before failed; it is by default.
    retry_policy pass_failure_context(bool pass) const;

    /// How that is worded in a prompt.
    retry_policy feedback(feedback_format format) const;

    /// Calls `notice` with each failure that will be retried, before its `delay`. Each call adds
    /// one. It may run on any thread, and what it throws is dropped, as with a trace sink.
    retry_policy on_retry(std::function<void(const attempt_record&)> notice) const;

    /// Runs `step` after each failure that will be retried, at the start of its delay. The step
    /// takes the `const failure&`, or the `attempt` that failed, or nothing. It fails as any step
    /// does, and its value is dropped. The `deadline` covers it, and the `timeout` does not. All
    /// copies of the policy share the one step object. That of `reprompt` takes its place there.
    template <class Step>
    retry_policy repair(Step&& step, on_failed_repair then = on_failed_repair::go_on) const;

    /// What happens when the loop gives up.
    retry_policy on_exhaustion(exhaustion action) const;

    /// Raises, and reports `error_type` as the type of the error.
    retry_policy raise_as(std::string error_type) const;

    /// Gives the failures that need fixing (`treatment::mend`) a policy of their own, with its own
    /// count, delays, feedback and exhaustion action. The counts add up: at most
    /// `max_attempts + reasks.max_attempts - 1` runs. The timeout, deadline, hedge, guards, clock
    /// and randomness of `reasks` are not used, and this policy's budgets cover both.
    retry_policy reprompt(retry_policy reasks) const;

    /// The step has `count` other ways to run, such as fallback models, and reads which to take
    /// from `attempt::alternative`. Where the loop would end for any reason but a budget, it
    /// goes on to the next at once. Counts are not reset, so each adds one run at most. The breaker
    /// and the throttle keep a state for each.
    retry_policy alternatives(int count) const;

    /// Skips an alternative, other than the last, for as long as its circuit in `health` is
    /// open. Unlike `breaker`, which overrides it, this counts whole calls that gave the
    /// alternative up, and never cuts a call short.
    retry_policy skip_while_down(circuit_breaker health) const;

    /// Attempts need the breaker's permit, and tell it whether the service worked.
    retry_policy breaker(circuit_breaker shared) const;

    /// Retries draw on this budget.
    retry_policy throttle(retry_throttle shared) const;

    /// Each attempt waits for a place, outside its `timeout`, and gives it back before any backoff.
    retry_policy concurrency_limit(reprise::concurrency_limit shared) const;

    /// The source of the time and of every wait; `steady_clock()` by default.
    retry_policy clock(std::shared_ptr<reprise::clock> time) const;

    /// The source of jitter: uniform in [0, 1), and safe on every thread that runs the policy.
    retry_policy random(std::function<double()> draw) const;

    /// On exhaustion, yields a value, or runs a step once. That step takes nothing, or an `attempt`
    /// that holds the last failure. It overrides `on_exhaustion`.
    template <class Fallback>
    auto fallback(Fallback&& value_or_step) const;

    /// Counts a result for which `rejects(value)` is true, or gives a `std::optional<failure>`, as
    /// a failure; true means one of kind `validation`.
    template <class Rejects>
    auto retry_if_result(Rejects&& rejects) const;

    /// The most runs that a step can get.
    int max_runs() const noexcept;

    /// The delays, without jitter or `Retry-After`, if every run fails: the first `limit` of them.
    /// Those of `reprompt` come last.
    std::vector<duration> delays(std::size_t limit = 1000) const;

    /// The most time that can be spent in waits, with jitter and without `Retry-After`.
    duration longest_total_wait() const;

private:
    friend struct detail::access;

    retry_policy falling_back() const;
    retry_policy repairing(detail::repair_step step, on_failed_repair then) const;

    template <class, class>
    friend class typed_policy;

    std::shared_ptr<const detail::policy_settings> settings_; // Null for the default policy.
};

} // namespace reprise
