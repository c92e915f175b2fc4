// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "command_line.hpp"

#include <reprise/store/job_store.hpp>

namespace runner {

/// With the changed file and the prices that the command line names, if any.
reprise::workflow_file brought_up_to_date(const reprise::workflow_file& stored,
                                          const invocation& asked);

/// For `run`, the file that is named; otherwise the job's own workflow, or a changed one.
reprise::workflow_file workflow_for(const invocation& asked, const reprise::job_store& store);

/// What the user should know before a stored job runs: that its files have changed, say.
std::vector<std::string> notes_before_start(const invocation& asked,
                                            const reprise::job_store& store,
                                            const reprise::workflow_file& workflow);

} // namespace runner
