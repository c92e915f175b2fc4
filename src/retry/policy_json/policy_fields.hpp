// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/policy_json.hpp>

#include "text/node.hpp"

/// The keys of a policy, as workflow files and `policy_from_json` have them.
namespace reprise::detail {

using text::node;
using text::words;
using text::operator+; // NOLINT(misc-unused-using-decls)

/// What a block starts from.
struct block_defaults {
    retry_policy policy;
    std::string_view backoff = "none";
    std::vector<duration> schedule;
    std::optional<duration> additive_jitter; ///< What `jitter: true` means, if not proportional.
    bool jitter = false;
    int extra_runs = 0; ///< Added to `max_attempts`.
};

/// The key `feedback`, as a function that can be written back.
struct feedback_template {
    std::string wording;

    std::string operator()(const failure& error) const;
};

/// The wording that stands for `feedback::failed_validation`.
inline constexpr std::string_view failed_validation_wording =
    "---\nYour response failed validation: ${reason}\nYour response: ${response}\n"
    "Please correct and respond again.";

/// A `pattern` of `retry_on`, likewise.
struct written_pattern {
    std::string expression;
    std::function<bool(const failure&)> matches;

    bool operator()(const failure& error) const { return matches(error); }
};

/// Reads the fields that every block takes. It allows `own_keys`, `enabled` and the keys of
/// exhaustion too, and leaves those to the caller.
retry_policy read_usual_fields(const node& block, const block_defaults& defaults,
                               const words& own_keys, const pattern_maker& make_pattern);

/// The keys that hold for a whole run, and so mean nothing in its `reprompt`.
const words& keys_of_whole_run();

/// Refuses two keys of a block that say the same thing.
void refuse_synonyms(const node& block);

/// Reads an action other than a fallback. `target` is `on_exhaustion_target`, or null.
retry_policy read_plain_exhaustion(const node& action, const node* target,
                                   const retry_policy& policy);

reprise::backoff read_backoff(const node& block, const block_defaults& defaults);
reprise::jitter read_jitter(const node& block, const block_defaults& defaults);
reprise::hedge read_hedge(const node& given);
circuit_breaker_options read_breaker(const node& block);

} // namespace reprise::detail
