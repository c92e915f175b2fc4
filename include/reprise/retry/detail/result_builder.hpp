// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/retry_run.hpp>
#include <reprise/retry/detail/yielded_error.hpp>

namespace reprise::detail {

/// Fills in a `retry_result` from what steps and fallbacks yield.
template <class T>
struct result_builder {
    retry_result<T> result;

    run_summary& summary() noexcept { return result.summary_; }

    /// Takes what an attempt yielded, and calls `fail` unless that was a success.
    template <class Yield, class Rejects, class Fail>
    // NOLINTNEXTLINE(*-missing-std-forward): its parts are moved.
    BOOST_FORCEINLINE bool judge(Yield&& yielded, Rejects& rejects, Fail& fail) {
        if constexpr (unwrapped<Yield>::is_outcome) {
            if (!yielded) {
                fail.fail(std::move(yielded.error()));
                return false;
            }
        }
        take(yielded);
        if constexpr (!std::is_same_v<Rejects, absent> || may_hold_error<Yield>) {
            result.valid_ = false;
            if (auto objection = objection_to(std::as_const(*result.value_), rejects)) {
                fail.fail(std::move(*objection));
                return false;
            }
            result.valid_ = true;
        }
        return true;
    }

    /// Moves the value out of `yielded`. Throws if that holds a failure.
    template <class Yield>
    void take(Yield& yielded) {
        if constexpr (!unwrapped<Yield>::is_outcome) {
            result.value_.emplace(std::move(yielded));
        } else if constexpr (std::is_void_v<T>) {
            yielded.value();
            result.value_.emplace();
        } else {
            result.value_.emplace(std::move(yielded.value()));
        }
        result.valid_ = true;
    }

    /// Ends a run that has stopped, and returns whether to take the fallback.
    template <bool YieldsErrors>
    bool give_up(retry_run& run, bool has_fallback) {
        if constexpr (YieldsErrors) {
            // A caller that does not catch must be told by value that no attempt was made.
            const auto code = run.why_none_was_made();
            if (auto made = code ? yield_of_error<T>(code) : std::nullopt) {
                result.value_.emplace(std::move(*made));
            }
        }
        const bool falls_back = run.give_up(summary(), has_fallback, YieldsErrors && result.value_);
        result.valid_ = summary().keeps_yield();
        return falls_back;
    }

    template <class Value, class Rejects>
    static BOOST_FORCEINLINE std::optional<failure> objection_to(const Value& value,
                                                                 Rejects& rejects) {
        if constexpr (std::is_same_v<Rejects, absent>) {
            return yielded_error(value);
        } else if constexpr (std::convertible_to<decltype(rejects(value)), bool>) {
            return rejects(value) ? std::optional(failure(failure_kind::validation,
                                                          "The result was rejected."))
                                  : std::nullopt;
        } else {
            return rejects(value);
        }
    }
};

} // namespace reprise::detail
