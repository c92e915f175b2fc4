// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/waiting_room.hpp"

namespace reprise::detail {
namespace {

bool needs_order(const step& one) {
    return one.keeps_order || one.stops_job_if_failed || one.stops_job_if_invalid ||
           std::ranges::any_of(one.members, needs_order);
}

/// A task that waits may be about to fail, so a limit on failures also limits how many may.
std::size_t room_in(const job_definition& job) {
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
    return static_cast<std::size_t>(std::clamp<std::int64_t>(errors.max_failures.value_or(most), 0,
                                                             std::max<std::int64_t>(most, 0)));
}

} // namespace

waiting_room::waiting_room(const job_definition& job)
    : longest_streak_(2 * std::clamp(job.max_parallel, 4, 1'000'000)), most_tasks_(room_in(job)) {}

void waiting_room::on_failure(std::string_view step) {
    int& streak = failures_in_a_row_[std::string(step)];
    streak = std::min(streak, longest_streak_) + 1;
}

void waiting_room::on_success(std::string_view step) {
    if (const auto found = failures_in_a_row_.find(step); found != failures_in_a_row_.end()) {
        failures_in_a_row_.erase(found);
    }
}

bool waiting_room::is_open(std::string_view step, duration wait) const {
    const auto streak = failures_in_a_row_.find(step);
    return tasks_ < most_tasks_ && wait >= std::chrono::milliseconds(250) &&
           (streak == failures_in_a_row_.end() || streak->second <= longest_streak_);
}

bool waiting_room::try_enter(std::size_t bytes) noexcept {
    constexpr std::size_t most_bytes = std::size_t{64} << 20U;
    if (bytes_ + bytes > most_bytes) {
        return false;
    }
    ++tasks_;
    bytes_ += bytes;
    return true;
}

void waiting_room::leave(std::size_t bytes) noexcept {
    --tasks_;
    bytes_ -= bytes;
}

} // namespace reprise::detail
