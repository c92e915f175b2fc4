// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model.hpp>
#include <reprise/workflow/step.hpp>

#include "llm/cost/cost_book.hpp"
#include "retry/policy/policy_settings.hpp"

namespace reprise::detail {

/// The policy of a step that asks this model: it knows the fallbacks, and which of them are down.
inline retry_policy policy_for_model(retry_policy policy, const model& asked) {
    if (asked.fallback_count() == 0) {
        return policy;
    }
    if (!settings_of(policy).health) {
        policy = policy.skip_while_down(circuit_breaker({5, std::chrono::seconds(10), 1, 1}));
    }
    return policy.alternatives(asked.fallback_count());
}

inline model within_job_limit(const model& asked, const step_context& context) {
    return is_enforced(context.limit()) || !asked.limit() ? asked.with_cost_limit(context.limit())
                                                          : asked;
}

} // namespace reprise::detail
