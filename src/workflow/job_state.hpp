// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/run_job.hpp>

#include "store/store_thread.hpp"
#include "workflow/control/first_items.hpp"
#include "workflow/control/forbidden_items.hpp"
#include "workflow/control/job_outage.hpp"
#include "workflow/control/task_slots.hpp"
#include "workflow/control/waiting_room.hpp"
#include "workflow/lifecycle/item_spool.hpp"
#include "workflow/schedule/job_spending.hpp"

namespace reprise::detail {

/// Refuses a definition that makes no sense, and puts its policies on the job's clock.
void prepare_definition(job_definition& job, const std::shared_ptr<clock>& time);

/// The policy under which an item is run whole.
retry_policy item_policy_of(const error_policy& errors);

/// Throws `usage_error`.
void check_options(const job_options& options, const job_store& store);

/// Which of a job's tasks one call takes on.
struct job_scope {
    bool runs_setup = true;
    std::int64_t after_position = 0; ///< Items that were queued before are left for a resume.
};

/// What the tasks of a running job share. Only the job's strand touches it, or the store's thread
/// while the strand awaits that.
class job_state {
public:
    job_state(job_definition job, job_options its_options, job_store its_store, bool is_new);

    job_definition definition;
    job_options options;
    job_store where;
    job_scope scope;
    job_record record;
    job_progress progress;
    item_counts forgiven; ///< Ended before the limits on failures last began to count.
    json::object setup_outputs;
    json::value setup_redactions;            ///< By step, as in `task_run::note_redaction`.
    json::object key_seeds;                  ///< As `read_key_seeds` gives them.
    std::map<std::string, time_point> holds; ///< As in `store_backend`.
    retry_policy item_policy;
    forbidden_items forbidden;
    first_items first;
    bool reuses_answers = false;     ///< Those of other jobs.
    int shortages_in_a_row = 0;      ///< Of tasks that ran alone, since a task last ended.
    std::optional<item_spool> spool; ///< Between reading the items and storing them.
    bool has_stored_items = false;   ///< Though the job is still in its setup.
    wakeup stirred;                  ///< Tells the scheduler to look again; any thread may.
    task_slots slots{definition.max_parallel, stirred};
    waiting_room waiting{definition};
    job_outage outage{*this};
    job_spending spending{store};
    store_thread store; ///< Last, so that its work ends before the rest goes.

    trace_scope trace(std::string step_name, std::string item_id = {}) const;
    job_stage stage() const noexcept { return record.standing.stage; }

    /// No task starts from now on; those that run go on until they end, or would retry.
    void stop(std::string cause);
    bool is_stopping() const noexcept { return !record.standing.stop_cause.empty(); }

    /// The same for the cause that is in the store, where another worker may have put it.
    void adopt_stop(const std::string& stored_cause);

    /// Goes on though the job has stopped. The cause stays in the store.
    void overlook_stop();

    /// Hands out a stored result, counts it, and applies the limits on failures.
    void announce(const item_result& result);

    /// With many workers the store does the counting, and this takes its counts.
    void adopt_counts(const item_counts& of_all_workers);

    void count_usage(const token_usage& usage, bool of_failure);
    /// Hands out the failures that are waiting to fill a group.
    void report_failures();
    void report_start() const;
    void report_progress() const;

    /// Whether a limit on failures is what stopped the job.
    bool reached_limit() const noexcept { return reached_limit_; }

    /// Waits for `stirred`. With many workers the wait is bounded, should a notification be lost.
    asio::awaitable<bool> wait_for_news();

private:
    void apply_limits();

    std::vector<item_result> unreported_;
    bool overlooks_stops_ = false;
    bool reached_limit_ = false;
};

} // namespace reprise::detail
