// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/llm_step.hpp>

#include "config/build_context.hpp"

/// The keys of an `llm` block that say what is asked, as opposed to whom.
namespace reprise::config {

const words& request_keys();

/// Those that need no file and no variable. The block need not be complete.
model_request read_request_settings(const node& llm);

/// Sets `options.request`, and what goes into it.
void read_request(const node& llm, build_context& build, llm_step_options& options);

} // namespace reprise::config
