// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"
#include "workflow/schedule/job_breaker.hpp"

namespace reprise::detail {

/// What the scheduler brings to the queue.
struct queue_request {
    task_claim claim;
    std::int64_t running = 0;
    bool uses_breaker = false;
    std::vector<circuit_report> reports;
};

/// What it takes away.
struct queue_answer {
    std::vector<task_record> tasks;
    bool may_have_more = true;
    circuit breaker;
};

/// Claims tasks as far as the job's breaker allows. In the same transaction, a worker tells the
/// others of its providers' waits, and learns the job's standing, its counts and their waits.
asio::awaitable<queue_answer> visit_queue(job_context& job, const queue_request& request);

} // namespace reprise::detail
