// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/failure_limits.hpp"

#include "retry/failure/failure_facts.hpp"
#include "store/failure_cause.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"
#include "workflow/task/step_keys.hpp"

namespace reprise::detail {
namespace {

constexpr std::size_t items_watched = 10;

/// Each place at which a rule was broken, or else the cause as a whole.
std::set<std::string> faults_of(const task_record& task, const failure& error) {
    std::set<std::string> faults;
    for (const violation& broken : error.violations()) {
        faults.insert(describe_cause(task.step, failure(error.kind, broken.path), ""));
    }
    return faults.empty() ? std::set{describe_cause(task.step, error, task.result.id)} : faults;
}

/// Outages, keys and an item's own missing fields have other rules. Unlikely answers are expected.
bool may_be_workflows_fault(const failure& error) {
    return treatment_of(error.kind) != treatment::repeat && !is_blocking(error) &&
           error.code != failure_code::missing_field && error.code != failure_code::low_probability;
}

std::string_view what_to_fix(const failure& error) {
    if (error.code == failure_code::command_exit) {
        return "command";
    }
    return treatment_of(error.kind) == treatment::mend ? "schema, rules or prompt" : "settings";
}

} // namespace

std::string failure_limits::on_counts(const item_counts& counts) {
    const auto& errors = job_->errors;
    const std::int64_t failed = counts.failed - counts_at_resume.failed;
    const std::int64_t ended = counts.ended() - counts_at_resume.ended();
    std::string limit;
    if (failed <= 0 || is_reached_) {
        return limit;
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
    is_reached_ = !limit.empty();
    return limit;
}

void failure_limits::on_first_items(const item_counts& counts) {
    constexpr std::int64_t small_job = 50;
    // By the time that a batch shows its failures, it has been paid for.
    is_watching_ = job_->errors.stops_if_first_fail && counts.total > small_job &&
                   counts.ended() == 0 && std::ranges::none_of(job_->steps, runs_as_batch);
}

void failure_limits::on_start(const task_record& task) {
    if (is_watching_ && started_ < items_watched && watched_.insert(task.number).second) {
        ++started_;
    }
}

std::string failure_limits::on_end(const task_record& task) {
    is_watching_ = is_watching_ && !task.cause.empty();
    if (!is_watching_ || watched_.erase(task.number) == 0) {
        return {};
    }
    const auto last =
        std::ranges::find_if(task.attempts.rbegin(), task.attempts.rend(),
                             [](const stored_attempt& one) { return !one.record.superseded(); });
    if (last == task.attempts.rend() || !may_be_workflows_fault(*last->record.error)) {
        is_watching_ = false;
        return {};
    }
    const failure& error = *last->record.error;
    auto faults = faults_of(task, error);
    std::erase_if(faults, [&](const auto& fault) {
        return shared_faults_ && !shared_faults_->contains(fault);
    });
    is_watching_ = !faults.empty();
    shared_faults_ = std::move(faults);
    if (!is_watching_ || started_ < items_watched || !watched_.empty()) {
        return {};
    }
    is_watching_ = false;
    return text::concat("its first ", std::to_string(items_watched),
                        " items all failed in the same way, so the ", what_to_fix(error),
                        " of the step '", task.step,
                        "' may need fixing; resume continues the job anyway. The last failure: ",
                        text::clip(error.message, 600));
}

} // namespace reprise::detail
