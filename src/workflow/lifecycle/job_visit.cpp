// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_visit.hpp"

#include "async/task_group.hpp"
#include "workflow/lifecycle/job_stages.hpp"

namespace reprise::detail {

void open_idle(job_context& job, store_backend& store) {
    job.record = require_job(&store, job.where, job.options.id);
    require_idle(store, job.record);
    job.scope.ignores_stored_stop = true;
}

asio::awaitable<job_status> work_on(job_context& job, const job_opening& open,
                                    const job_body& body) {
    // A worker takes no lease during setup, so that a job whose setup was cut off can be resumed.
    const auto is_early = [&] {
        return !job.scope.runs_setup && job.stage() == job_stage::setup && !job.is_stopping();
    };
    const auto begin = [&](store_backend& store) {
        open(job, store);
        job.adopt(job_standing(job.record.standing));
        if (!is_early()) {
            load_stored_job(job, store);
            enlist(job, store);
        }
    };
    co_await job.store.call(begin);
    while (is_early()) {
        job.reporter.progress.activity =
            "Waiting for `reprise run` or `resume` to finish the setup";
        job.reporter.report_progress();
        co_await steady_clock()->sleep_until(steady_clock()->now() +
                                             std::chrono::milliseconds(500));
        co_await job.store.call(begin);
    }
    job.reporter.progress.activity.clear();
    co_await run_on_strand(body(job));
    job_status status;
    const auto close = [&](store_backend& store) { status = close_job(job, store); };
    co_await job.store.call(close);
    co_return status;
}

} // namespace reprise::detail
