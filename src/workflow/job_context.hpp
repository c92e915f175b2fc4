// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/job_outline.hpp"
#include "store/sql/answer_rows.hpp"
#include "store/store_thread.hpp"
#include "workflow/control/job_control.hpp"
#include "workflow/job_plan.hpp"
#include "workflow/job_reporter.hpp"
#include "workflow/lifecycle/item_spool.hpp"
#include "workflow/schedule/job_spending.hpp"
#include "workflow/schedule/outage_log.hpp"

namespace reprise::detail {

job_outline outline_of(const job_definition& job);

/// Which of a job's tasks one call takes on.
struct job_scope {
    bool runs_setup = true;
    std::int64_t after_position = 0; ///< Items that were queued before are left for a resume.
    bool ignores_stored_stop = false;
};

/// The parts of a running job. Only the job's strand touches them, or the store's thread while the
/// strand awaits that.
class job_context {
public:
    /// Throws `usage_error`.
    job_context(job_definition job, job_options its_options, job_store its_store, bool is_new);

    // What the caller has given.
    job_options options;
    job_definition definition;
    job_store where;
    job_scope scope;

    // What the store has.
    job_record record;
    task_progress setup;
    json::value key_seeds;
    reuse_rule reuse = reuse_rule::none;
    bool has_unjudged_items = false;
    std::optional<item_spool> spool; ///< Between reading the items and storing them.

    std::string note; ///< From the store's thread, for `job_reporter::report_note`.

    job_outline outline;
    retry_policy item_policy;
    job_plan plan;
    job_control control;
    job_reporter reporter{definition, options};
    outage_log outages{*this};
    wakeup wake_scheduler; ///< Any thread may notify it.
    job_spending spending{store};
    store_thread store; ///< After all that its work touches, so that it ends first.

    time_point now() const { return options.time->now(); }
    /// Those that a task of that stage goes through, outside a graph.
    std::span<const step> steps_of(job_stage of) const noexcept {
        if (of == job_stage::items) {
            return definition.steps;
        }
        return of == job_stage::setup ? definition.setup : definition.reduce;
    }

    job_stage stage() const noexcept { return record.standing.stage; }
    bool is_stopping() const noexcept { return control.stopped().has_value(); }

    /// Carries out what `control` has decided about others than the caller.
    void follow_control();

    /// Hands on the slots that are free. It calls none of the user's code.
    void wake_tasks();

    /// For a task that has stepped aside: waits until it has a slot again.
    asio::awaitable<verdict> wait_for_verdict(task_id task);

    /// Takes over the standing that is in the store, where another worker may have changed it.
    void adopt(const job_standing& stored);

    /// With many workers the store does the counting.
    void adopt(const shared_view& view);

    /// Waits for `wake_scheduler`. With many workers the wait is bounded, should a notice be lost.
    asio::awaitable<bool> wait_for_news();

private:
    std::map<task_id, std::pair<verdict, wakeup>> waiting_;
};

} // namespace reprise::detail
