// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/llm_step.hpp>

#include "config/build_context.hpp"

namespace reprise::config {

/// Reads `llm.examples` into `options`, whose `validate` must be set, and warns of the labels that
/// have no example. Returns the node of each example.
std::vector<node> read_examples(const node& given, build_context& build, llm_step_options& options);

} // namespace reprise::config
