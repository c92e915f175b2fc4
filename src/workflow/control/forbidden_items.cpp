// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/forbidden_items.hpp"

namespace reprise::detail {

void forbidden_items::on_success(std::string_view step, time_point began) {
    auto known = last_success_began_.find(step);
    if (known == last_success_began_.end()) {
        known = last_success_began_.emplace(step, began).first;
    }
    known->second = std::max(known->second, began);
    if (step == forbidding_step_) {
        in_a_row_ = 0;
    }
}

forbidden_items::verdict forbidden_items::judge(const task_record& task, std::string_view step,
                                                std::int64_t completed) {
    constexpr int few = 5;
    constexpr int many = 500;
    const auto first = std::ranges::find_if(task.attempts, [&](const stored_attempt& one) {
        return one.step == step && one.record.error->scope == failure_scope::unclear;
    });
    const auto success = last_success_began_.find(step);
    const bool others_passed_since = first != task.attempts.end() && first->round < task.round &&
                                     success != last_success_began_.end() &&
                                     success->second >= first->record.failed_at;
    // It has come round again, so the queue holds nothing but items like it.
    const bool came_round = !waiting_.insert(task.number).second;
    const bool last_few =
        resumed_ && came_round && std::ssize(waiting_) <= std::min<std::int64_t>(few, completed);
    if (others_passed_since || last_few) {
        waiting_.erase(task.number);
        return verdict::own_fault;
    }
    forbidding_step_ = step;
    return came_round || ++in_a_row_ >= (resumed_ ? many : few) ? verdict::stop_job
                                                                : verdict::set_aside;
}

} // namespace reprise::detail
