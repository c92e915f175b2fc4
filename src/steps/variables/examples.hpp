// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/llm_step.hpp>

#include "steps/output_judge.hpp"

namespace reprise::detail {

/// The two turns that an example adds to each request.
struct example_turns {
    text_template prompt; ///< Only variables that are the same for all items are left.
    std::string answer;
};

/// Throws `bad_setting`, with the index of an example that is invalid.
std::vector<example_turns> turns_of_examples(const llm_step_options& options,
                                             const text_template& prompt, const output_judge& judge,
                                             const step_scope& scope, const std::string& step_name);

} // namespace reprise::detail
