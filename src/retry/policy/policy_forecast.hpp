// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_policy.hpp>

/// What a policy can do at most, worked out without running it.
namespace reprise::detail {

std::vector<duration> forecast_delays(const retry_policy& policy, std::size_t limit);
duration forecast_longest_wait(const retry_policy& policy);

} // namespace reprise::detail
