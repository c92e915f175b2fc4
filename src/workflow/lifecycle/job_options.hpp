// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/run_job.hpp>

namespace reprise::detail {

/// Throws `usage_error` for options that make no sense.
job_options checked(job_options options, const job_store& store);

/// What an id can hold of a job's name, and a dash.
std::string start_of_job_id(std::string_view name);

} // namespace reprise::detail
