// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/capacity.hpp"

namespace reprise::detail {
namespace {

bool needs_order(const step& one) {
    return one.keeps_order || one.stops_job_if_failed || one.stops_job_if_invalid ||
           std::ranges::any_of(one.members, needs_order);
}

/// A task that backs off may be about to fail, so a limit on failures also limits how many may.
std::int64_t room_for_backoffs(const job_definition& job) {
    const auto& errors = job.errors;
    if (job.max_parallel == 1 || errors.on_item_failure == item_action::stop ||
        !errors.continue_on_failure || std::ranges::any_of(job.steps, needs_order) ||
        std::ranges::any_of(job.graph,
                            [](const auto& kind) { return needs_order(kind.second.work); })) {
        return 0;
    }
    const std::int64_t most = errors.failure_threshold || errors.breaker
                                  ? job.max_parallel
                                  : std::max(job.max_parallel, 1000);
    return std::min(errors.max_failures.value_or(most), most);
}

} // namespace

capacity::capacity(const job_definition& job)
    : most_(job.max_parallel), limit_(most_), most_backing_off_(room_for_backoffs(job)) {}

void capacity::on_start(bool runs_alone) noexcept {
    ++taken_;
    runs_alone_ = runs_alone;
}

void capacity::on_leave(task_id task) {
    runs_alone_ = false;
    taken_ -= forget_aside(task) ? 0 : 1;
}

bool capacity::has_room_for_backoff(duration wait, std::size_t bytes) const noexcept {
    constexpr std::size_t most_bytes = std::size_t{64} << 20U;
    return wait >= std::chrono::milliseconds(250) && backing_off_ < most_backing_off_ &&
           backoff_bytes_ + bytes <= most_bytes;
}

void capacity::step_aside(task_id task, std::size_t backoff_bytes) {
    aside_.emplace(task, backoff_bytes);
    --taken_;
    backing_off_ += backoff_bytes > 0 ? 1 : 0;
    backoff_bytes_ += backoff_bytes;
}

bool capacity::forget_aside(task_id task) {
    const auto found = aside_.extract(task);
    if (found) {
        backing_off_ -= found.mapped() > 0 ? 1 : 0;
        backoff_bytes_ -= found.mapped();
    }
    return !found.empty();
}

void capacity::ask_for_slot(task_id task, verdict found) {
    returning_.emplace_back(task, found);
}

task_verdicts capacity::take_resumed() {
    task_verdicts resumed;
    for (; room() > 0 && !returning_.empty(); returning_.pop_front()) {
        // One that was cancelled meanwhile has left.
        if (forget_aside(returning_.front().first)) {
            ++taken_;
            resumed.push_back(returning_.front());
        }
    }
    return resumed;
}

bool capacity::try_exclude_others() noexcept {
    return taken_ <= 1 && !std::exchange(is_exclusive_, true);
}

int capacity::on_shortage() noexcept {
    limit_ = std::max(std::min(limit_, taken_) - 1, 1);
    ended_at_limit_ = 0;
    return taken_ == 1 ? ++shortages_alone_ : 0;
}

void capacity::on_task_end() noexcept {
    shortages_alone_ = 0;
    if (limit_ < most_ && ++ended_at_limit_ >= 2 * limit_) {
        ++limit_;
        ended_at_limit_ = 0;
    }
}

} // namespace reprise::detail
