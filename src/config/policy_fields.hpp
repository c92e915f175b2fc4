// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/phase.hpp>
#include <reprise/retry/retry_policy.hpp>

#include "config/node.hpp"

namespace reprise::config {

/// A retry block, translated: the policy, and what of it concerns the workflow.
struct translated_block {
    retry_policy policy = retry_policy::once();
    std::optional<node> fallback; ///< A value, or a step.
    bool fallback_is_step = false;
    bool stops_job = false; ///< `on_exhausted: raise` is written out.
};

/// What a vocabulary starts from.
struct block_defaults {
    retry_policy policy;
    std::string_view backoff = "none";
    std::vector<duration> schedule;
    std::optional<duration> additive_jitter; ///< What `jitter: true` means, if not proportional.
    bool jitter = false;
    int extra_runs = 0; ///< Added to `max_attempts`.
};

/// Reads the fields that every retry block takes. `own_keys` are left to the caller.
translated_block read_policy_fields(const node& block, block_defaults defaults,
                                    const words& own_keys = {});

/// Refuses two keys of a block that say the same thing.
void refuse_synonyms(const node& block);

/// Reads `on_exhaustion`, `on_exhausted` or `on_failure` into `into`.
void read_exhaustion(const node& action, const node* target, translated_block& into);

reprise::backoff read_backoff(const node& block, const block_defaults& defaults);
reprise::jitter read_jitter(const node& block, const block_defaults& defaults);
reprise::hedge read_hedge(const node& given);
circuit_breaker_options read_breaker(const node& block);

} // namespace reprise::config
