// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/phase.hpp>
#include <reprise/retry/retry_policy.hpp>

#include "config/document/node.hpp"
#include "retry/policy_json/policy_fields.hpp"

namespace reprise::config {

/// A retry block, translated: the policy, and what of it concerns the workflow.
struct translated_block {
    retry_policy policy = retry_policy::once();
    std::optional<node> fallback; ///< A value, or a step.
    bool fallback_is_step = false;
    bool stops_job = false; ///< `on_exhausted: raise` is written out.
    std::optional<node> repair{};
    bool accepts_exhausted = false; ///< `return_last` is written out.
};

using detail::block_defaults;
using detail::read_breaker;
using detail::read_hedge;
using detail::refuse_synonyms;

/// Reads the fields that every retry block takes. `own_keys` are left to the caller.
translated_block read_policy_fields(const node& block, const block_defaults& defaults,
                                    const words& own_keys = {});

/// Reads `on_exhaustion`, `on_exhausted` or `on_failure` into `into`.
void read_exhaustion(const node& action, const node* target, translated_block& into);

} // namespace reprise::config
