// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/task_progress.hpp"

#include <reprise/batch/recovery.hpp>
#include <reprise/retry/retry_state.hpp>
#include <reprise/validate/extract_json.hpp>
#include <reprise/workflow/batch_step.hpp>

#include "llm/tool_use/tool_calls.hpp"
#include "retry/policy/policy_settings.hpp"
#include "store/failure_cause.hpp"
#include "text/json_view.hpp"
#include "text/utf8.hpp"

#include <map>

namespace reprise::detail {
namespace {

void add_recovery(task_record& task, std::string_view key, json::object recovery) {
    auto& by_step = progress_part(task, "recovery");
    by_step[key] = recovery;
    if (by_step.size() > 1) {
        recovery["steps"] = by_step;
    }
    task.result.recovery = std::move(recovery);
}

/// The sets stay, if empty, so that the store counts them again.
void keep_marks_of(task_record& task, const json::object& steps) {
    std::erase_if(task.result.reused,
                  [&](const std::string& name) { return !steps.contains(name); });
    for (const auto* part : {"reused", "odd_formats", "redacted"}) {
        json::object kept;
        for (const auto& mark : progress_view(task, part).members()) {
            if (steps.contains(mark.key())) {
                kept[mark.key()] = mark.value();
            }
        }
        if (task.progress.contains(part)) {
            task.progress[part] = std::move(kept);
        }
    }
    task.result.redacted = !progress_view(task, "redacted").members().empty();
}

} // namespace

text::json_view progress_view(const task_record& task, std::string_view name) {
    const auto* part = task.progress.if_contains(name);
    return part != nullptr ? text::json_view(*part) : text::json_view();
}

step_ending ending_of(const step& given_up, const refine_exhausted_error& exhausted,
                      exhaustion action) {
    step_ending ending{step_ending::kind::raised, nullptr, exhausted.error(),
                       text::concat(exhausted.error_type(), ": ", exhausted.what())};
    std::map<int, bool> ended_blocked; // For each alternative.
    for (const auto& record : exhausted.attempts()) {
        ended_blocked[record.alternative] = is_blocking(record.error.value());
    }
    ending.blocks_job = is_blocking(exhausted.error()) &&
                        std::ranges::all_of(ended_blocked, [](auto last) { return last.second; });
    if (action == exhaustion::skip) {
        ending.how = step_ending::kind::skipped;
    }
    // If nothing was asked, the item must stay where it can be retried.
    if (action != exhaustion::return_last || was_never_asked(exhausted.error())) {
        return ending;
    }
    ending.how = step_ending::kind::kept_last;
    for (const auto& record : exhausted.attempts()) {
        if (record.error && record.error->output() && !holds_invalid_calls(*record.error)) {
            auto value = given_up.yields_json
                             ? extract_json(*record.error->output(), given_up.author)
                             : outcome<json::value>(*record.error);
            ending.output = value ? std::move(*value) : json::value(*record.error->output());
        }
    }
    return ending;
}

step_ending ending_of_crashes(const step& given_up, int crashes) {
    failure cause(failure_kind::exception,
                  text::concat(std::to_string(crashes),
                               " workers in a row died or lost their "
                               "lease while running this item, the last with no other item."));
    cause.code = failure_code::worker_lost;
    cause.permanent = true;
    return {
        step_ending::kind::raised, nullptr, cause,
        text::concat("WorkerLostError: Step '", given_up.name, "' was given up: ", cause.message)};
}

exhaustion action_for(const retry_policy& policy, const failure& last) {
    const auto& reasks = settings_of(policy).reprompt;
    return settings_of(reasks && treatment_of(last.kind) == treatment::mend ? *reasks : policy)
        .on_exhaustion;
}

bool is_fed_back(const retry_policy& policy, const failure& failed) {
    return treatment_of(failed.kind) == treatment::mend &&
           settings_of(settings_of(policy).reprompt.value_or(policy)).pass_failure_context;
}

bool runs_as_batch(const step& one) noexcept {
    return one.batch && one.batch->takes_new_items;
}

bool goes_to_batch(const task_record& task, const step& one) {
    return runs_as_batch(one) && !progress_view(task, "online")[one.name];
}

bool has_given_up(const task_record& task, const step& one) {
    retry_state state(one.policy);
    retry_decision decision;
    for (auto& record : attempts_of(task, one.name)) {
        decision = state.restore(std::move(record));
    }
    return !decision.retry();
}

json::object& progress_part(task_record& task, std::string_view name) {
    json::value& part = task.progress[name];
    return part.is_object() ? part.get_object() : part.emplace_object();
}

const json::value* stored_output(const task_record& task, std::string_view step_name) {
    return progress_view(task, "outputs")[step_name].get();
}

json::object& scratch_part(task_record& task, std::string_view key) {
    json::value& part = progress_part(task, "scratch")[key];
    return part.is_object() ? part.get_object() : part.emplace_object();
}

void drop_scratch(task_record& task, std::string_view key) {
    if (!task.progress.contains("scratch")) {
        return;
    }
    auto& all = progress_part(task, "scratch");
    for (auto* entry = all.begin(); entry != all.end();) {
        entry = is_part_of(entry->key(), key) ? all.erase(entry) : entry + 1;
    }
    if (all.empty()) {
        task.progress.erase("scratch");
    }
}

std::string unchecked_key(std::string_view step_name) {
    return text::concat(step_name, "/(unchecked)");
}

std::vector<attempt_record> attempts_of(const task_record& task, std::string_view step_name) {
    std::vector<attempt_record> own;
    for (const auto& attempt : task.attempts) {
        if (attempt.round == task.round && attempt.step == step_name) {
            own.push_back(attempt.record);
        }
    }
    return own;
}

void note_recovery(task_record& task, const step& ended, std::string_view key, bool succeeded,
                   wall_time now) {
    const auto failed = attempts_of(task, key);
    json::object recovery =
        failed.empty()
            ? json::object()
            : recovery_of(failed, succeeded,
                          ended.validator_name.empty() ? ended.name : ended.validator_name, now);
    if (!recovery.empty()) {
        add_recovery(task, key, std::move(recovery));
    }
}

bool is_part_of(std::string_view key, std::string_view step_name) noexcept {
    return key.starts_with(step_name) &&
           (key.size() == step_name.size() || key[step_name.size()] == '/');
}

bool is_retried_letter(const task_record& task) {
    return progress_view(task, "failure")["inherit"].is_true();
}

std::string inherited_context(const task_record& task, std::string_view step_name) {
    const auto last = progress_view(task, "failure");
    return is_retried_letter(task) && is_part_of(step_name, last["step"].string())
               ? std::string(last["message"].string())
               : std::string();
}

void note_cause(task_record& task, const std::string& step_name, const failure& cause) {
    task.step = step_name;
    task.cause = describe_cause(step_name, cause, task.result.id);
    task.cause_id = stable_hash(task.cause).substr(8);
}

void mark_failed(task_record& task, const std::string& step_name, const step_ending& ending) {
    const failure& cause = ending.cause.value();
    task.state = task_state::ended;
    note_cause(task, step_name, cause);
    task.result.status = task.kind.empty() ? item_status::failed : item_status::dropped;
    task.result.output = nullptr;
    task.result.error = ending.error;
    task.progress["failure"] = json::object{
        {"step", step_name}, {"message", text::clip(cause.message, feedback::max_reason_size)}};
    task.progress.erase("spawned");
}

void reopen(task_record& task, bool from_first_step) {
    ++task.round;
    task.state = task_state::queued;
    task.dead = false;
    task.step = task.cause = task.cause_id = task.result.error = "";
    task.result.status = item_status::completed;
    task.result.output = nullptr;
    task.progress.erase("scratch");
    if (from_first_step) {
        task.result.recovery.clear();
        for (const auto* part : {"outputs", "recovery", "spawned", "stale", "workspace"}) {
            task.progress.erase(part);
        }
        keep_marks_of(task, {});
    }
}

void reopen_letter(task_record& task, bool keep_finished) {
    if (!keep_finished) {
        task.progress.erase("workspace");
    } else if (task.progress.contains("workspace")) {
        // The user may have worked there since, so nothing is undone.
        progress_part(task, "workspace").erase("interrupted");
        progress_part(task, "workspace").erase("ending");
    }
    json::object kept;
    for (const auto& output : progress_view(task, "outputs").members()) {
        const bool is_stale =
            std::ranges::any_of(progress_view(task, "stale").members(), [&](const auto& mended) {
                return is_part_of(output.key(), mended.key());
            });
        // What an exhausted step has stored is its last invalid output.
        if (keep_finished && !is_stale && output.key() != task.step) {
            kept[output.key()] = output.value();
        }
    }
    auto& last = progress_part(task, "failure");
    last["inherit"] = true;
    last["cause"] = task.cause_id;
    json::object recovery;
    for (const auto& entry : progress_view(task, "recovery").members()) {
        if (kept.contains(entry.key())) {
            recovery[entry.key()] = entry.value();
        }
    }
    reopen(task, false);
    task.result.recovery.clear();
    for (const auto* part : {"recovery", "spawned", "stale", "runs", "online"}) {
        task.progress.erase(part);
    }
    keep_marks_of(task, kept);
    for (const auto& entry : recovery) {
        add_recovery(task, entry.key(), entry.value().as_object());
    }
    task.progress["outputs"] = std::move(kept);
}

} // namespace reprise::detail
