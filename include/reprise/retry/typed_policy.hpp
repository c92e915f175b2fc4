// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/run_repair.hpp>
#include <reprise/retry/detail/step_traits.hpp>
#include <reprise/retry/retry_policy.hpp>

namespace reprise {

/// A `retry_policy` together with the parts that depend on the type of the step's result.
/// `retry_policy::fallback` and `retry_policy::retry_if_result` make one.
///
/// It has every setter of `retry_policy`, so the setters can be chained in any order.
template <class Fallback, class Rejects>
class [[nodiscard]] typed_policy {
public:
    /// Sets the three members.
    typed_policy(retry_policy its_base, Fallback its_fallback, Rejects its_rejects)
        : base(std::is_same_v<Fallback, detail::absent> ? std::move(its_base)
                                                        : its_base.falling_back()),
          otherwise(std::move(its_fallback)), rejects(std::move(its_rejects)) {}

    /// @{
    /// As in `retry_policy`.
    template <class Other>
    auto fallback(Other&& value_or_step) && {
        detail::require_safe_temporary<Other>();
        return typed_policy<std::decay_t<Other>, Rejects>(
            std::move(base), std::forward<Other>(value_or_step), std::move(rejects));
    }

    template <class Other>
    auto retry_if_result(Other&& predicate) && {
        static_assert(!detail::is_unsafe_temporary<Other>, REPRISE_NAME_IT_FIRST);
        return typed_policy<Fallback, std::decay_t<Other>>(std::move(base), std::move(otherwise),
                                                           std::forward<Other>(predicate));
    }
    /// @}

    /// @cond
#define REPRISE_DETAIL_SETTER(head, name, parameters, arguments)                                   \
    head typed_policy name parameters&& {                                                          \
        return {base.name arguments, std::move(otherwise), std::move(rejects)};                    \
    }                                                                                              \
    head typed_policy name parameters const& { return {base.name arguments, otherwise, rejects}; }
#define REPRISE_DETAIL_FORWARD(name)                                                               \
    REPRISE_DETAIL_SETTER(template <class... Args>, name, (Args && ... args),                      \
                          (std::forward<Args>(args)...))
    REPRISE_DETAIL_FORWARD(max_attempts)
    REPRISE_DETAIL_FORWARD(max_retries)
    REPRISE_DETAIL_FORWARD(backoff)
    REPRISE_DETAIL_FORWARD(jitter)
    REPRISE_DETAIL_FORWARD(max_delay)
    REPRISE_DETAIL_FORWARD(max_hint)
    REPRISE_DETAIL_FORWARD(hint_replaces_backoff)
    REPRISE_DETAIL_FORWARD(time_budget)
    REPRISE_DETAIL_FORWARD(max_total_wait)
    REPRISE_DETAIL_FORWARD(timeout)
    REPRISE_DETAIL_FORWARD(deadline)
    REPRISE_DETAIL_FORWARD(hedge)
    REPRISE_DETAIL_FORWARD(stop_on_no_progress)
    REPRISE_DETAIL_FORWARD(retry_on)
    REPRISE_DETAIL_FORWARD(pass_failure_context)
    REPRISE_DETAIL_FORWARD(feedback)
    REPRISE_DETAIL_FORWARD(on_retry)
    REPRISE_DETAIL_FORWARD(repair)
    REPRISE_DETAIL_FORWARD(on_exhaustion)
    REPRISE_DETAIL_FORWARD(raise_as)
    REPRISE_DETAIL_FORWARD(reprompt)
    REPRISE_DETAIL_FORWARD(alternatives)
    REPRISE_DETAIL_FORWARD(skip_while_down)
    REPRISE_DETAIL_FORWARD(breaker)
    REPRISE_DETAIL_FORWARD(throttle)
    REPRISE_DETAIL_FORWARD(concurrency_limit)
    REPRISE_DETAIL_FORWARD(clock)
    REPRISE_DETAIL_FORWARD(random)
    REPRISE_DETAIL_SETTER(, retry_on, (std::initializer_list<failure_kind> kinds), (kinds))
    REPRISE_DETAIL_SETTER(template <class Exception>, retry_on_exception, (), <Exception>())
#undef REPRISE_DETAIL_FORWARD
#undef REPRISE_DETAIL_SETTER
    /// @endcond

    retry_policy base;                        ///< All that does not depend on the type.
    [[no_unique_address]] Fallback otherwise; ///< The fallback, if there is one.
    [[no_unique_address]] Rejects rejects;    ///< The predicate, if there is one.
};

template <class Fallback>
auto retry_policy::fallback(Fallback&& value_or_step) const {
    return typed_policy(*this, detail::absent(), detail::absent())
        .fallback(std::forward<Fallback>(value_or_step));
}

template <class Rejects>
auto retry_policy::retry_if_result(Rejects&& rejects) const {
    return typed_policy(*this, detail::absent(), detail::absent())
        .retry_if_result(std::forward<Rejects>(rejects));
}

} // namespace reprise
