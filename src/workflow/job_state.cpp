// SPDX-License-Identifier: BSL-1.0

#include "workflow/job_state.hpp"

#include "text/ascii.hpp"

#include <cmath>

#include <utility>

namespace reprise::detail {

job_state::job_state(job_definition job, job_options its_options, job_store its_store, bool is_new)
    : definition(std::move(job)), options(std::move(its_options)), where(std::move(its_store)),
      forbidden(!is_new), store(where, is_new ? "" : options.id, trace("store")) {
    check_options(options, where);
    prepare_definition(definition, options.time);
    if (options.max_cost && !std::isinf(*options.max_cost)) {
        require_prices(definition);
    }
    item_policy = item_policy_of(definition.errors).clock(options.time);
}

trace_scope job_state::trace(std::string step_name, std::string item_id) const {
    return {options.sink, std::move(step_name), definition.name, std::move(item_id)};
}

void job_state::stop(std::string cause) {
    if (!is_stopping() && !cause.empty()) {
        record.standing.stop_cause = std::move(cause);
        outage.settle_suspects(job_outage::fault::worlds);
        stirred.notify();
    }
}

void job_state::adopt_stop(const std::string& stored_cause) {
    if (!overlooks_stops_) {
        stop(stored_cause);
    }
}

void job_state::overlook_stop() {
    overlooks_stops_ = true;
    record.standing.stop_cause.clear();
}

void job_state::announce(const item_result& result) {
    progress.items.add(result.status, where.is_shared() ? 0 : 1);
    try {
        if (options.on_result) {
            options.on_result(result);
        }
    } catch (const std::exception&) {
        options.on_result = nullptr;
        stop(to_failure(std::current_exception()).message);
    }
    if (result.status >= item_status::failed && definition.errors.report_every > 0) {
        unreported_.push_back(result);
        if (unreported_.size() == definition.errors.report_every) {
            report_failures();
        }
    }
    apply_limits();
    report_progress();
}

void job_state::adopt_counts(const item_counts& of_all_workers) {
    progress.items = of_all_workers;
    if (stage() == job_stage::items) {
        apply_limits();
    }
    report_progress();
}

asio::awaitable<bool> job_state::wait_for_news() {
    constexpr duration slow_poll = std::chrono::seconds(5);
    return where.is_shared() ? stirred.wait(std::chrono::steady_clock::now() + slow_poll)
                             : stirred.wait();
}

void job_state::apply_limits() {
    const auto& errors = definition.errors;
    const std::int64_t failed = progress.items.failed - forgiven.failed;
    const std::int64_t ended = progress.items.ended() - forgiven.ended();
    std::string limit;
    if (failed <= 0 || reached_limit_) {
        return;
    }
    if (!errors.continue_on_failure) {
        limit = "an item failed, and continue_on_failure is false";
    } else if (errors.max_failures && failed >= *errors.max_failures) {
        limit = text::concat(text::count_of(static_cast<std::size_t>(failed), "item"),
                             " failed, which reaches max_failures");
    } else if (errors.failure_threshold && ended >= 10 &&
               static_cast<double>(failed) / static_cast<double>(ended) >
                   *errors.failure_threshold) {
        limit = text::concat(std::to_string(failed), " of ", std::to_string(ended),
                             " items failed, which is above failure_threshold ",
                             text::format_number(*errors.failure_threshold));
    }
    reached_limit_ = !limit.empty();
    if (reached_limit_) {
        stop(std::move(limit));
    }
}

void job_state::count_usage(const token_usage& usage, bool of_failure) {
    progress.usage += usage;
    progress.failed_usage += of_failure ? usage : token_usage();
}

void job_state::report_failures() {
    const auto group = std::exchange(unreported_, {});
    if (options.on_failures && !group.empty()) {
        options.on_failures(group);
    }
}

void job_state::report_start() const {
    if (options.on_start) {
        options.on_start(record.id);
    }
}

void job_state::report_progress() const {
    if (options.on_progress) {
        options.on_progress(progress);
    }
}

} // namespace reprise::detail
