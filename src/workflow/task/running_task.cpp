// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/running_task.hpp"

#include <reprise/batch/recovery.hpp>

#include "llm/request/attachments.hpp"
#include "retry/failure/failure_facts.hpp"
#include "retry/policy/policy_settings.hpp"
#include "workflow/wrappers/agent_limits.hpp"

#include <boost/asio/ip/host_name.hpp>

namespace reprise::detail {

trace_scope running_task::trace_of(const step& one) const {
    const bool is_item = record.stage == job_stage::items && job->definition.items;
    return {sink_for_agent(job->options.sink, one.agent), one.name, job->definition.name,
            is_item ? record.result.id : ""};
}

void running_task::count_as_spent(const token_usage& usage) {
    record.usage += usage;
    job->reporter.count_usage(usage, false);
}

void running_task::add_attempt(const step& one, std::string_view key, const attempt_record& failed,
                               bool is_retried, duration took) {
    const failure& error = failed.error.value(); // NOLINT(bugprone-unchecked-optional-access)
    const bool is_told = is_retried && is_fed_back(error) &&
                         settings_of(policy_for(one.policy, error.kind)).pass_failure_context;
    record.attempts.push_back({std::string(key), record.round, failed, took, is_told});
    unsaved_attempts.push_back(record.attempts.back());
    job->reporter.count_usage(error.usage(), true);
}

void running_task::close_step(const step& one, std::string_view key, bool succeeded) {
    if (const auto failed = attempts_of(record, key); !failed.empty()) {
        record.progress.edit(key).recovery = recovery_of(
            failed, succeeded, one.validator_name.empty() ? one.name : one.validator_name,
            job->options.time->wall_now());
    } else if (succeeded && !record.progress.marks(key).recovery.empty()) {
        record.progress.edit(key).recovery.clear(); // It is that of a round which an outage ended.
    }
    std::erase_if(record.progress.marked_steps, [&](auto& marked) {
        if (is_part_of(marked.first, key)) {
            marked.second.scratch.clear();
        }
        return marked.second == step_marks();
    });
}

void running_task::note_attachments(std::string_view key, const model_request& request) {
    if (json::array files = describe_attachments(request); !files.empty()) {
        record.progress.edit(key).attachments = std::move(files);
    }
}

std::string_view running_task::redaction_in(std::string_view step_name) const {
    for (const task_progress* progress : {&record.progress, &std::as_const(job->setup)}) {
        for (const auto& [key, marks] : progress->marked_steps) {
            if (is_part_of(key, step_name) && !marks.redacted.empty()) {
                return marks.redacted;
            }
        }
    }
    return {};
}

void running_task::note_alteration(std::string_view key, std::string how) {
    if (how != record.progress.marks(key).altered) {
        record.progress.edit(key).altered = std::move(how);
    }
}

std::string_view running_task::alteration_of(std::string_view step_name) const {
    const std::string& own = record.progress.marks(step_name).altered;
    return own.empty() ? job->setup.marks(step_name).altered : own;
}

json::object* running_task::workspace_notes(std::string_view name) {
    auto& workspace = record.progress.workspace;
    if (!workspace) {
        return nullptr;
    }
    json::value& found = workspace->place[name];
    return found.is_object() ? &found.get_object() : &found.emplace_object();
}

asio::awaitable<std::shared_ptr<void>> running_task::try_work_alone() const {
    std::vector<worker_status> workers;
    const auto list = [&](store_backend& store) { workers = store.registry()->workers(); };
    if (job->where.is_shared()) {
        co_await job->store.call(list);
    }
    const std::string here = asio::ip::host_name();
    const auto neighbours = std::ranges::count_if(workers, [&](const worker_status& worker) {
        return worker.host == here && worker.lease_left > duration::zero();
    });
    if (neighbours > 1 || !job->control.try_exclude_others()) {
        co_return nullptr;
    }
    co_return std::shared_ptr<void>(job, [](job_context* excluded) {
        excluded->control.admit_others();
        excluded->wake_tasks();
    });
}

} // namespace reprise::detail
