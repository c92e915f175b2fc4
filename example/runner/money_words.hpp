// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/run_job.hpp>

/// Money and tokens for people. A price that is not known is never shown as nothing.
namespace runner {

/// Such as `$1.20`, or `at least $1.20` if not all of it is known; empty if none is.
std::string cost_in_words(const reprise::token_usage& usage);

/// The same, with the share that failed attempts took.
std::string cost_in_words(const reprise::token_usage& usage, const reprise::token_usage& failed);

/// The summary's lines on tokens, cost, the limit and reuse.
std::string spending_lines(const reprise::job_status& status);

/// What the pending items will take if they are like those that have ended.
std::string projection_of(const reprise::job_store& store, const reprise::job_status& status,
                          int max_parallel, bool has_batches);

} // namespace runner
