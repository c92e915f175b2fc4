// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

namespace reprise::detail {

/// Finds or makes the job's record, on the store's thread.
using job_opening = std::function<void(job_context&, store_backend&)>;

using job_body = asio::awaitable<void> (*)(job_context&);

/// Opens the job and enlists as its worker, runs `body` on a strand, and closes the job.
asio::awaitable<job_status> work_on(job_context& job, const job_opening& open, job_body body);

} // namespace reprise::detail
