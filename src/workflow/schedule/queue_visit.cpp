// SPDX-License-Identifier: BSL-1.0

#include "workflow/schedule/queue_visit.hpp"

#include "llm/rate_limit/gate_queue.hpp"
#include "store/sql/job_rows.hpp"
#include "text/access.hpp"

namespace reprise::detail {
namespace {

using hold_times = std::map<std::string, time_point>;

struct queue_reading {
    queue_answer answer;
    std::vector<circuit_state> entered;
    std::optional<shared_view> view;
    hold_times holds;
};

/// The waits that this worker's providers have asked for, and that the others do not know of.
hold_times unshared_holds(const job_context& job) {
    // The gates have their own clock, so the same hold never reads quite the same twice.
    constexpr duration slack = std::chrono::milliseconds(20);
    hold_times unshared;
    for (const auto& [name, gate] : job.definition.gates) {
        const duration held = access::queue(gate).own_hold();
        const time_point until = job.now() + held;
        if (held > slack && until > job.control.held_until("model/" + name) + slack) {
            unshared["model/" + name] = until;
        }
    }
    return unshared;
}

queue_reading read_queue(const job_context& job, const queue_request& request,
                         const hold_times& unshared, store_backend& store) {
    queue_reading reading;
    task_claim claim = request.claim;
    worker_registry* registry = store.registry();
    if (registry != nullptr) {
        for (const auto& [key, until] : unshared) {
            extend_hold(store, key, job.now(), until);
        }
        reading.holds = read_holds(store);
        reading.view = registry->look();
        const job_standing& standing = reading.view->standing;
        if (standing.stage != claim.stage || !standing.stop_cause.empty()) {
            return reading;
        }
    }
    if (request.uses_breaker) {
        const auto& options = job.definition.errors.breaker.value();
        auto change = update_circuit(store, options, request.reports, job.now());
        const bool probing = change.now.state == circuit_state::half_open;
        const auto probes =
            registry != nullptr && probing ? registry->claimed_tasks() : request.running;
        claim.limit = std::min(claim.limit, change.now.room(probes, options));
        reading.answer.breaker = change.now;
        reading.entered = std::move(change.entered);
    }
    reading.answer.tasks = store.queue().claim(claim);
    reading.answer.may_have_more =
        !reading.answer.tasks.empty() || store.queue().may_have_more(claim);
    if (registry != nullptr && !reading.answer.may_have_more) {
        reading.view = registry->look(); // The last failures may have come meanwhile.
    }
    return reading;
}

void adopt_view(job_context& job, const shared_view& view, const hold_times& holds) {
    for (const auto& [key, until] : holds) {
        job.control.hold(key, until);
    }
    const time_point now = job.now();
    for (const auto& [name, gate] : job.definition.gates) {
        access::queue(gate).share(view.workers,
                                  std::max(job.control.held_until("model/" + name), now) - now);
    }
    job.adopt(view);
}

} // namespace

asio::awaitable<queue_answer> visit_queue(job_context& job, const queue_request& request) {
    const hold_times unshared = job.where.is_shared() ? unshared_holds(job) : hold_times();
    queue_reading reading;
    const auto read = [&](store_backend& store) {
        reading = read_queue(job, request, unshared, store);
    };
    co_await job.store.call(read);
    for (const auto state : reading.entered) {
        trace_circuit(job.reporter.trace(""), state, job.definition.errors.breaker.value());
    }
    if (reading.view) {
        adopt_view(job, *reading.view, reading.holds);
    }
    co_return std::move(reading.answer);
}

} // namespace reprise::detail
