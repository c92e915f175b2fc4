// SPDX-License-Identifier: BSL-1.0

#include "workflow/waiting_room.hpp"

namespace reprise::detail {
namespace {

bool needs_order(const step& one) {
    return one.keeps_order || std::ranges::any_of(one.members, needs_order);
}

} // namespace

waiting_room::waiting_room(const job_definition& job)
    : keeps_order_(job.max_parallel == 1 || std::ranges::any_of(job.steps, needs_order) ||
                   std::ranges::any_of(
                       job.graph, [](const auto& kind) { return needs_order(kind.second.work); })),
      longest_streak_(2 * std::clamp(job.max_parallel, 4, 1'000'000)),
      most_tasks_(static_cast<std::size_t>(std::max(job.max_parallel, 1000))) {}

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
    return !keeps_order_ && wait >= std::chrono::milliseconds(250) &&
           (streak == failures_in_a_row_.end() || streak->second <= longest_streak_);
}

bool waiting_room::try_enter(std::size_t bytes) noexcept {
    constexpr std::size_t most_bytes = std::size_t{64} << 20U;
    if (tasks_ == most_tasks_ || bytes_ + bytes > most_bytes) {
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
