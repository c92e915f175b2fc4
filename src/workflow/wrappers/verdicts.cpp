// SPDX-License-Identifier: BSL-1.0

#include "workflow/wrappers/wrappers.hpp"

namespace reprise::detail {

step_function with_verdict(const step& one, step_function inner) {
    return [&one, inner = std::move(inner)](running_task& task) -> asio::awaitable<step_outcome> {
        job_context& job = *task.job;
        step_outcome ended = co_await inner(task);
        verdict found = job.control.on_step_end(task.record, one, ended, job.now());
        job.outages.note_answers(one.name);
        job.follow_control();
        if (found == verdict::undecided) {
            found = co_await job.wait_for_verdict(task.record.number);
        }
        if (found == verdict::own_fault) {
            co_return ended;
        }
        co_return interrupted{interrupted::next_place::back_of_queue, true, one.name,
                              std::get<gave_up>(ended).cause.message};
    };
}

} // namespace reprise::detail
