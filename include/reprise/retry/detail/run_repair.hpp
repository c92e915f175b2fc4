// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/call_step.hpp>
#include <reprise/retry/detail/yielded_error.hpp>
#include <reprise/retry/retry_policy.hpp>

namespace reprise {
namespace detail {

/// Makes a step of a function that takes a failure.
template <class Function>
struct given_the_failure {
    Function function;

    auto operator()(const attempt& failed) { return function(*failed.last_failure()); }
};

template <class Step>
asio::awaitable<std::optional<failure>> run_repair(std::shared_ptr<Step> step, attempt failed) {
    auto running = run_step(*step, std::move(failed));
    [[maybe_unused]] auto yielded = co_await std::move(running);
    std::optional<failure> error;
    if constexpr (unwrapped<yield_of<Step>>::is_outcome) {
        if (!yielded) {
            error = std::move(yielded).error();
        }
    } else if constexpr (may_hold_error<yield_of<Step>>) {
        error = yielded_error(yielded);
    }
    co_return error;
}

} // namespace detail

template <class Step>
retry_policy retry_policy::repair(Step&& step, on_failed_repair then) const {
    using stored = std::decay_t<Step>;
    const auto repairing_by = [&]<class Made>(Made made) {
        static_assert(detail::is_step<Made>, REPRISE_WHAT_A_STEP_IS);
        const auto shared = std::make_shared<Made>(std::move(made));
        return repairing(
            [shared](attempt failed) { return detail::run_repair(shared, std::move(failed)); },
            then);
    };
    if constexpr (detail::is_step<stored>) {
        detail::require_safe_temporary<Step>();
        return repairing_by(stored(std::forward<Step>(step)));
    } else if constexpr (std::invocable<stored&, const failure&>) {
        static_assert(!detail::is_unsafe_temporary<Step>, REPRISE_NAME_IT_FIRST);
        return repairing_by(detail::given_the_failure<stored>{std::forward<Step>(step)});
    } else {
        static_assert(detail::is_step<stored>,
                      "A repair is a step, which may take a failure. " REPRISE_WHAT_A_STEP_IS);
        return *this;
    }
}

} // namespace reprise
