// SPDX-License-Identifier: BSL-1.0

#include "retry/failure/failure_facts.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"
#include "trace/emit.hpp"
#include "workflow/task/task_writer.hpp"
#include "workflow/wrappers/wrappers.hpp"

namespace reprise::detail {
namespace {

struct member_run {
    std::optional<step_outcome> ended; ///< Empty if it was cancelled.
    std::exception_ptr thrown;         ///< Only the store can throw out of a member.
};

asio::awaitable<bool> run_member(running_task& task, std::string key, const step_function& member,
                                 member_run& run) {
    try {
        if (const json::value* output = task.record.progress.output(key)) {
            run.ended = produced{*output};
            co_return true;
        }
        step_outcome ended = co_await member(task);
        if (const auto* done = std::get_if<produced>(&ended)) {
            task.record.progress.set_output(key, done->output);
            co_await save_task(task);
        }
        run.ended = std::move(ended);
    } catch (...) {
        run.thrown = std::current_exception();
    }
    if (is_cancellation(run.thrown)) {
        std::rethrow_exception(std::exchange(run.thrown, nullptr));
    }
    co_return run.ended&& std::holds_alternative<produced>(*run.ended);
}

step_outcome outcome_of_phase(const step& one, phase_status status, std::span<member_run> runs,
                              time_point began) {
    json::object by_name;
    std::vector<std::string> errors;
    std::optional<failure> cause;
    int passed = 0;
    for (std::size_t i = 0; i < runs.size(); ++i) {
        auto& entry = by_name[one.members[i].name].emplace_object();
        step_outcome ended = std::move(runs[i].ended).value_or(interrupted());
        if (const auto* done = std::get_if<produced>(&ended)) {
            entry = {{"status", "done"}, {"output", done->output}};
            ++passed;
        } else if (auto* lost = std::get_if<gave_up>(&ended)) {
            entry = {{"status", "failed"}, {"error", errors.emplace_back(lost->error)}};
            lost->cause.message = lost->error;
            cause = cause.value_or(lost->cause);
        } else {
            entry["status"] = "cancelled";
        }
    }
    if (status != phase_status::failed || !cause) {
        return produced{json::object{{"status", to_string(status)}, {"agents", std::move(by_name)}},
                        began};
    }
    const bool skips = settings_of(one.policy).on_exhaustion == exhaustion::skip;
    return gave_up{*cause,
                   text::concat("Phase '", one.name, "' failed, with ", std::to_string(passed),
                                " of ", std::to_string(runs.size()), " agents done. ",
                                text::join(errors, " ")),
                   skips ? exhaustion::skip : exhaustion::raise,
                   nullptr,
                   is_blocking(*cause),
                   began};
}

} // namespace

step_function as_phase(const step& one, std::vector<step_function> members) {
    return
        [&one, members = std::move(members)](running_task& task) -> asio::awaitable<step_outcome> {
            const time_point began = task.job->now();
            std::vector<member_run> runs(members.size());
            std::vector<asio::awaitable<bool>> work;
            work.reserve(members.size());
            for (std::size_t i = 0; i < members.size(); ++i) {
                work.push_back(run_member(task, text::concat(one.name, "/", one.members[i].name),
                                          members[i], runs[i]));
            }
            const phase_status status = co_await run_members(std::move(work), one.phase);
            for (const member_run& run : runs) {
                if (run.thrown) {
                    std::rethrow_exception(run.thrown);
                }
            }
            for (const member_run& run : runs) {
                if (run.ended && std::holds_alternative<interrupted>(*run.ended)) {
                    co_return *run.ended;
                }
            }
            emit(task.trace_of(one), "phase_end",
                 [&](json::object& data) { data["status"] = to_string(status); });
            co_return outcome_of_phase(one, status, runs, began);
        };
}

} // namespace reprise::detail
