// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/retry/policy_fields.hpp"

/// The five retry vocabularies, each translated into the one policy. Nothing below `config` knows
/// them.
namespace reprise::config {

/// Turns `refine { ... }` in a string into the map that it stands for.
node parse_refine_block(const node& given);

translated_block translate_refine(const node& block);
translated_block translate_retry_config(const node& block);
translated_block translate_retry(const node& block, bool as_batch);

/// Without a `retry` beside it, it counts the failures of the service too.
translated_block translate_reprompt(const node& block, bool as_batch, bool is_alone);

translated_block translate_retry_policy(const node& block);
translated_block translate_options(const node& block);

/// The key that `with_defaults` gives to an `on_failure` that repairs, which is a vocabulary too.
inline constexpr std::string_view repair_handler_key = "on_failure handler";

/// Whether a step's own `on_failure` is written as such a handler.
bool spells_repair(const node& step);
translated_block translate_repair_handler(const node& handler);

/// All that a step says about retrying.
struct step_policy {
    retry_policy policy = retry_policy::once();
    std::optional<translated_block> fallback_block; ///< The block that holds the fallback.
    bool stops_job_if_invalid = false;
    bool stops_job_if_failed = false;
    std::optional<node> repair{};
    std::optional<node> reprompt_repair{};
    bool accepts_invalid = false;
    bool accepts_no_answer = false;
};

/// The step's settings over those of `defaults`, field by field. A step's own vocabulary replaces
/// another in `defaults`; two in one place are refused.
node with_defaults(const node& step, const node* defaults);

/// A key that may stand in the step or in its retry block; null if it is in neither.
const node* find_policy_key(const node& step, std::string_view key);

/// Reads a step that has been through `with_defaults`.
step_policy read_step_policy(const node& step, bool as_batch);

} // namespace reprise::config
