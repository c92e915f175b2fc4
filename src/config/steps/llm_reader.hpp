// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"

namespace reprise::config {

words llm_keys();

/// Refuses what is wrong with an `llm` block, which need not be complete.
void check_llm_block(const node& llm);

/// The model that `name` stands for, with the options in `settings`. While only checking, it is
/// one that is never reached, but knows what its protocol takes.
model read_model(const node& name, const node* settings, build_context& build);

/// A model for a job that is checked and never run.
model unreached_model(std::string name);

} // namespace reprise::config
