// SPDX-License-Identifier: BSL-1.0

#include "workflow/job_context.hpp"

#include "text/time_text.hpp"
#include "workflow/lifecycle/job_options.hpp"

#include <cmath>

namespace reprise::detail {

job_outline outline_of(const job_definition& job) {
    const auto outlined = [](const std::vector<step>& steps) {
        std::vector<outlined_step> all;
        all.reserve(steps.size());
        for (const step& one : steps) {
            all.push_back({one.name, one.author == text_author::model || !one.members.empty(),
                           one.yields_json, one.accepts_invalid, one.accepts_no_answer,
                           one.schema_digest});
        }
        return all;
    };
    return {outlined(job.setup), outlined(job.steps), outlined(job.reduce)};
}

job_context::job_context(job_definition job, job_options its_options, job_store its_store,
                         bool is_new)
    : options(checked(std::move(its_options), its_store)),
      definition(prepared(std::move(job), options.time)), where(std::move(its_store)),
      outline(outline_of(definition)),
      item_policy(item_policy_of(definition.errors).clock(options.time)),
      plan(definition, options.time),
      control(definition, !is_new,
              [time = options.time](time_point moment) { return local_time_of(*time, moment); }),
      store(where, is_new ? "" : options.id, reporter.trace("store")) {
    if (options.max_cost && !std::isinf(*options.max_cost)) {
        require_prices(definition);
    }
}

void job_context::follow_control() {
    // On a shared store each notice costs a visit to the queue, so most answers give none.
    if (outages.follow() || is_stopping() || control.has_verdicts()) {
        wake_tasks();
    }
}

void job_context::wake_tasks() {
    for (const auto& [task, found] : control.take_verdicts()) {
        auto& waiting = waiting_[task];
        waiting.first = found;
        waiting.second.notify();
    }
    wake_scheduler.notify();
}

asio::awaitable<verdict> job_context::wait_for_verdict(task_id task) {
    wake_tasks();
    co_await waiting_[task].second.wait();
    co_return waiting_.extract(task).mapped().first;
}

void job_context::adopt(const job_standing& stored) {
    record.standing = stored;
    if (!scope.ignores_stored_stop) {
        control.on_obstacle(stored.stop_cause);
    }
}

void job_context::adopt(const shared_view& view) {
    adopt(view.standing);
    reporter.progress.items = view.items;
    if (stage() == job_stage::items) {
        control.on_counts(view.items);
    }
    follow_control();
    reporter.report_progress();
}

asio::awaitable<bool> job_context::wait_for_news() {
    constexpr duration slow_poll = std::chrono::seconds(5);
    return where.is_shared() ? wake_scheduler.wait(std::chrono::steady_clock::now() + slow_poll)
                             : wake_scheduler.wait();
}

} // namespace reprise::detail
