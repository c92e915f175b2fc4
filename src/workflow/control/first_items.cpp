// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/first_items.hpp"

#include "retry/failure/failure_facts.hpp"
#include "store/failure_cause.hpp"
#include "text/utf8.hpp"
#include "workflow/task/task_progress.hpp"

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

/// Outages, keys and an item's own missing fields have other rules.
bool may_be_slip(const failure& error) {
    return treatment_of(error.kind) != treatment::repeat && !is_blocking(error) &&
           error.code != failure_code::missing_field;
}

std::string_view what_to_mend(const failure& error) {
    if (error.code == failure_code::command_exit) {
        return "command";
    }
    return treatment_of(error.kind) == treatment::mend ? "schema, rules or prompt" : "settings";
}

} // namespace

void first_items::begin(const job_definition& job, const item_counts& counts) {
    constexpr std::int64_t small_job = 50;
    // By the time that a batch shows its failures, it has been paid for.
    is_watching_ = job.errors.stops_if_first_fail && counts.total > small_job &&
                   counts.ended() == 0 && std::ranges::none_of(job.steps, runs_as_batch);
}

void first_items::on_start(const task_record& task) {
    if (is_watching_ && started_ < items_watched && running_.insert(task.number).second) {
        ++started_;
    }
}

std::string first_items::on_end(const task_record& task) {
    is_watching_ = is_watching_ && !task.cause.empty();
    if (!is_watching_ || running_.erase(task.number) == 0) {
        return {};
    }
    const auto last =
        std::ranges::find_if(task.attempts.rbegin(), task.attempts.rend(),
                             [](const stored_attempt& one) { return !one.record.superseded(); });
    if (last == task.attempts.rend() || !may_be_slip(*last->record.error)) {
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
    if (!is_watching_ || started_ < items_watched || !running_.empty()) {
        return {};
    }
    is_watching_ = false;
    return text::concat("its first ", std::to_string(items_watched),
                        " items all failed in the same way, so the ", what_to_mend(error),
                        " of the step '", task.step,
                        "' may need mending; a resume goes on regardless. The last failure: ",
                        text::clip(error.message, 600));
}

} // namespace reprise::detail
