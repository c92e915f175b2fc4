// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/input_file.hpp>
#include <reprise/workflow/amend_job.hpp>

namespace reprise {

/// Reads a job's `result_table` that a person has edited, and gives what `amend_job` needs: the
/// outputs whose cells have changed. Rows may be sorted or removed, and columns added or removed.
///
/// `options.on_note` gets a line for each cell that is taken, and for what is ignored.
/// doc/reference/review.md has the rules. It blocks, and throws `usage_error` with the line for a
/// row that is no item's, and what the store throws.
std::vector<amendment> read_corrections(const std::filesystem::path& table,
                                        const job_definition& job, const job_store& store,
                                        const std::string& job_id, input_options options = {});

} // namespace reprise
