// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/run_job.hpp>

#include "store/store_thread.hpp"

namespace reprise::detail {

/// Refuses a definition that makes no sense, and puts its policies on the job's clock.
void prepare_definition(job_definition& job, const std::shared_ptr<clock>& time);

/// The policy under which an item is run whole.
retry_policy item_policy_of(const error_policy& errors);

/// What the tasks of a running job share. Only the job's strand touches it, or the store's thread
/// while the strand awaits that.
class job_state {
public:
    job_state(job_definition job, job_options its_options, const job_store& where, bool is_new);

    job_definition definition;
    job_options options;
    job_record record;
    job_progress progress;
    item_counts forgiven; ///< Ended before the limits on failures last began to count.
    json::object setup_outputs;
    json::object agent_holds; ///< For each agent, the moment until which its limit lasts.
    retry_policy item_policy;
    store_thread store; ///< Last, so that its work ends before the rest goes.

    trace_scope trace(std::string step_name, std::string item_id = {}) const;

    /// No task starts from now on; those that run go on until they end, or would retry.
    void stop(std::string cause);
    bool is_stopping() const noexcept { return !record.stop_cause.empty(); }

    /// Counts a stored result, hands it out, and applies the limits on failures.
    void announce(const item_result& result);

    /// Hands out the failures that are waiting to fill a group.
    void report_failures();
    void report_progress() const;

    /// Whether a limit on failures is what stopped the job.
    bool reached_limit() const noexcept { return reached_limit_; }

private:
    void apply_limits();

    std::vector<item_result> unreported_;
    bool reached_limit_ = false;
};

} // namespace reprise::detail
