// SPDX-License-Identifier: BSL-1.0

// Runs the members of a step that is a phase.

#include <reprise/retry/detail/retry_journal.hpp>

#include "retry/policy/policy_settings.hpp"
#include "trace/emit.hpp"
#include "workflow/task/task_run.hpp"

namespace reprise::detail {

asio::awaitable<outcome<json::value>> task_run::run_member(const step& member, std::string key) {
    if (const auto* output = stored_output(task_, key)) {
        co_return *output;
    }
    step_ending ending = co_await run_step(member, key);
    if (ending.how != step_ending::kind::produced) {
        ending.cause->message = ending.error;
        ending.cause->set_cause(nullptr); // The phase throws on what has a cause.
        ending.cause->error_code = {};
        co_return std::move(*ending.cause);
    }
    progress_part(task_, "outputs")[key] = ending.output;
    co_await save();
    co_return std::move(ending.output);
}

asio::awaitable<step_ending> task_run::run_phase_step(const step& one) {
    std::vector<asio::awaitable<outcome<json::value>>> members;
    members.reserve(one.members.size());
    for (const step& member : one.members) {
        members.push_back(run_member(member, text::concat(one.name, "/", member.name)));
    }
    step_ending ending;
    ending.last_began = job_->options.time->now();
    auto result = co_await run_phase(std::move(members), one.phase);
    if (suspended_) {
        throw loop_suspended();
    }
    json::object by_name;
    std::vector<std::string> errors;
    for (std::size_t i = 0; i < one.members.size(); ++i) {
        const auto& ended = result.members[i];
        auto& entry = by_name[one.members[i].name].emplace_object();
        entry["status"] = "cancelled";
        if (ended && *ended) {
            entry = {{"status", "done"}, {"output", **ended}};
        } else if (ended) {
            // Only the store can throw out of a member.
            if (ended->error().cause()) {
                std::rethrow_exception(ended->error().cause());
            }
            entry = {{"status", "failed"}, {"error", errors.emplace_back(ended->error().message)}};
            ending.cause = ending.cause.value_or(ended->error());
        }
    }
    emit(trace_of(one), "phase_end",
         [&](json::object& data) { data["status"] = to_string(result.status); });
    if (result.status != phase_status::failed) {
        ending.cause.reset();
        ending.output =
            json::object{{"status", to_string(result.status)}, {"agents", std::move(by_name)}};
        co_return ending;
    }
    const bool skips = settings_of(one.policy).on_exhaustion == exhaustion::skip;
    ending.how = skips ? step_ending::kind::skipped : step_ending::kind::raised;
    ending.blocks_job = ending.cause && is_blocking(*ending.cause);
    const auto done =
        std::ranges::count_if(result.members, [](const auto& ended) { return ended && *ended; });
    ending.error =
        text::concat("Phase '", one.name, "' failed, with ", std::to_string(done), " of ",
                     std::to_string(one.members.size()), " agents done. ", text::join(errors, " "));
    co_return ending;
}

} // namespace reprise::detail
