// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "command_line.hpp"

#include <reprise/store/job_store.hpp>

namespace runner {

/// What `run` finds of earlier runs of the same file.
struct earlier_job {
    std::string id;                               ///< The one to go on with, if there is one.
    std::optional<reprise::workflow_file> stored; ///< Its workflow.
    std::string warning;                          ///< About an unfinished one that is left behind.
};

/// `job` is the definition of `workflow`, and its items may be read; see `has_same_items`.
earlier_job find_earlier_job(const invocation& asked, const reprise::job_store& store,
                             const reprise::workflow_file& workflow, reprise::job_definition& job);

} // namespace runner
