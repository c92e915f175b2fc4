// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/run_repair.hpp>
#include <reprise/retry/detail/step_traits.hpp>
#include <reprise/retry/retry_policy.hpp>

namespace reprise {

/// A `retry_policy` together with the parts that depend on the type of the step's result.
/// `retry_policy::fallback` and `retry_policy::retry_if_result` make one.
template <class Fallback, class Rejects>
class [[nodiscard]] typed_policy {
public:
    /// Sets the three members.
    typed_policy(retry_policy its_base, Fallback its_fallback, Rejects its_rejects)
        : base(std::move(its_base)), otherwise(std::move(its_fallback)),
          rejects(std::move(its_rejects)) {}

    /// As `retry_policy::fallback`.
    template <class Other>
    auto fallback(Other&& value_or_step) && {
        detail::require_safe_temporary<Other>();
        return typed_policy<std::decay_t<Other>, Rejects>(
            base.falling_back(), std::forward<Other>(value_or_step), std::move(rejects));
    }

    /// As `retry_policy::retry_if_result`.
    template <class Other>
    auto retry_if_result(Other&& predicate) && {
        static_assert(!detail::is_unsafe_temporary<Other>, REPRISE_NAME_IT_FIRST);
        return typed_policy<Fallback, std::decay_t<Other>>(std::move(base), std::move(otherwise),
                                                           std::forward<Other>(predicate));
    }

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
