// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/attempt.hpp>
#include <reprise/retry/retry_state.hpp>

namespace reprise::detail {

/// Runs the policy's repair within its deadline, records it, and says whether that ends the loop.
/// `current` is any attempt of the run.
asio::awaitable<stop_reason> repair_last_failure(retry_state& decisions, attempt current);

} // namespace reprise::detail
