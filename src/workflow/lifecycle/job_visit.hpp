// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

namespace reprise::detail {

/// Finds or makes the job's record, on the store's thread.
using job_opening = std::function<void(job_context&, store_backend&)>;

using job_body = std::function<asio::awaitable<void>(job_context&)>;

/// Opens the job and enlists as its worker, runs `body` on a strand, and closes the job.
asio::awaitable<job_status> work_on(job_context& job, const job_opening& open,
                                    const job_body& body);

/// A `job_opening` for work beside the job's steps: it must not be running, and stays as it is.
void open_idle(job_context& job, store_backend& store);

} // namespace reprise::detail
