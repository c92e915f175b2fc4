// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/output_rules.hpp>

#include "config/build_context.hpp"

namespace reprise::config {

/// The name in a step's `reprompt.validation`, or null.
const node* validator_name(const node& settings);

/// The step's `validate`, over the entry of `validators` that it names; nothing if it has neither.
std::optional<node> validate_block(const node& settings, const node& document);

/// One of the keys with which the block checks the work and not the output, or null.
const node* work_key_in(const node& block);

/// It passes over those keys. `block` may be null.
output_rules read_output_rules(const node* block, const build_context& build);

} // namespace reprise::config
