// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "steps/output_judge.hpp"

namespace reprise::config {

/// Refuses what is wrong with an `llm` block, which need not be complete.
void check_llm_block(const node& llm);

/// The model that `name` stands for, with the options in `settings`; nothing while only checking.
std::optional<model> read_model(const node& name, const node* settings, build_context& build);

/// Gives `made` its action and, in batch mode, its batch. Its policy gains the fallback models.
void build_llm_step(const node& llm, const output_judge& judge, bool as_batch, build_context& build,
                    step& made);

} // namespace reprise::config
