// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "command_line.hpp"

#include <reprise/store/job_store.hpp>

namespace runner {

/// For `run`, the file that is named; otherwise the job's own workflow, or a mended one.
reprise::workflow_file workflow_for(const invocation& asked, const reprise::job_store& store);

} // namespace runner
