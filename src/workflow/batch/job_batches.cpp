// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/job_batches.hpp>

#include <reprise/batch/recover_batch.hpp>

#include "workflow/batch/parked_tasks.hpp"
#include "workflow/lifecycle/job_visit.hpp"

namespace reprise {
namespace {

asio::awaitable<std::vector<job_batch>> visit_batches(job_definition definition, job_store store,
                                                      job_options options, bool cancel) {
    detail::job_context job(std::move(definition), std::move(options), store, false);
    const auto open = [&](detail::store_backend& backend) {
        job.record = detail::require_job(&backend, store, job.options.id);
    };
    co_await job.store.call(open);
    std::vector<job_batch> all;
    for (const step& one : job.definition.steps) {
        if (one.batch) {
            detail::parked_tasks ledger(job, one);
            auto asking = (cancel ? cancel_batches : list_open_batches)(ledger.api(), ledger,
                                                                        ledger.options());
            auto batches = co_await std::move(asking);
            for (auto& batch : batches) {
                all.push_back({one.name, std::move(batch)});
            }
        }
    }
    co_return all;
}

asio::awaitable<void> retrieve_all(detail::job_context& job) {
    const auto own = [](detail::store_backend& backend) {
        if (auto* registry = backend.registry();
            registry != nullptr && !registry->try_own_batches()) {
            throw usage_error("a worker has just taken over the job's batches");
        }
    };
    co_await job.store.call(own);
    job.reporter.report_start();
    try {
        for (const step& one : job.definition.steps) {
            if (one.batch) {
                detail::parked_tasks ledger(job, one);
                co_await retrieve_batches(ledger.api(), ledger, ledger.options());
            }
        }
    } catch (const detail::job_is_stopping&) { // NOLINT(bugprone-empty-catch): the status says why.
    }
}

} // namespace

asio::awaitable<std::vector<job_batch>> list_job_batches(job_definition job, job_store store,
                                                         job_options options) {
    return visit_batches(std::move(job), std::move(store), std::move(options), false);
}

asio::awaitable<std::vector<job_batch>> cancel_job_batches(job_definition job, job_store store,
                                                           job_options options) {
    return visit_batches(std::move(job), std::move(store), std::move(options), true);
}

asio::awaitable<job_status> retrieve_job_batches(job_definition job, job_store store,
                                                 job_options options) {
    detail::job_context state(std::move(job), std::move(options), std::move(store), false);
    const detail::job_opening open = detail::open_idle;
    const detail::job_body body = retrieve_all;
    co_return co_await detail::work_on(state, open, body);
}

} // namespace reprise
