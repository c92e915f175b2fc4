// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_state.hpp"

/// One agent's limit holds back all of a job's calls to that agent.
namespace reprise::detail {

/// Notes how long the limit behind a failed attempt lasts. Returns the hold to store, if it was
/// one.
std::optional<std::pair<std::string, time_point>>
hold_agent(job_state& job, const std::string& agent, const attempt_record& failed);

/// Waits, outside the attempt's timeout, until the agent is free. A hold that is longer than the
/// policy would wait is a `rate_limit` failure instead.
asio::awaitable<outcome<void>> wait_for_agent(job_state& job, const std::string& agent,
                                              const attempt& current);

/// A sink that names the agent in `retry_start`, and follows a retried limit with
/// `rate_limit_wait`. Without an agent it is `sink` itself.
std::shared_ptr<trace_sink> sink_for_agent(std::shared_ptr<trace_sink> sink,
                                           const std::string& agent);

} // namespace reprise::detail
