// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_state.hpp"

namespace reprise::detail {

/// Sends the tasks that are parked at the first batch step through the provider's batch API, and
/// queues each again when it has its output or has given up. Returns whether there were any.
asio::awaitable<bool> run_next_batch(job_state& job);

} // namespace reprise::detail
