// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

/// One agent's limit holds back all of a job's calls to that agent.
namespace reprise::detail {

/// If the attempt has met a rate limit, tells the job's other tasks and workers. `agent` is empty
/// for a model, whose gate holds the other tasks back.
void share_rate_limit(job_context& job, const std::string& agent, const attempt_record& failed);

/// Waits, outside the attempt's timeout, until the agent is free. A hold that is longer than the
/// policy would wait is a `rate_limit` failure instead.
step_action within_agent_limit(step_action action, const std::string& agent);

/// A sink that names the agent in `retry_start`, and follows a retried limit with
/// `rate_limit_wait`. Without an agent it is `sink` itself.
std::shared_ptr<trace_sink> sink_for_agent(std::shared_ptr<trace_sink> sink,
                                           const std::string& agent);

} // namespace reprise::detail
