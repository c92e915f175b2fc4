// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

namespace reprise::detail {

/// Sends the tasks that are parked at one batch step through the provider's batch API, or waits a
/// while for the worker that does. Returns whether any task was parked.
asio::awaitable<bool> run_next_batch(job_context& job);

} // namespace reprise::detail
