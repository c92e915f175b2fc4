// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_changes.hpp"

#include <reprise/llm/batch_api.hpp>
#include <reprise/workflow/batch_step.hpp>

#include "batch/batch_state.hpp"
#include "store/failure_cause.hpp"
#include "store/job_notes.hpp"
#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "workflow/lifecycle/reduce_reruns.hpp"
#include "workflow/task/new_rules.hpp"
#include "workflow/task/task_writer.hpp"

#include <set>

namespace reprise::detail {
namespace {

class job_update {
public:
    job_update(job_context& job, store_backend& store, const job_outline& before,
               std::span<const step_change> changes)
        : job_(&job), store_(&store), before_(&before), changes_(changes) {}

    void apply() {
        refuse_replaced_setup();
        move_batches();
        for (const auto stage : {job_stage::setup, job_stage::items, job_stage::reduce}) {
            for_each_task(*store_, whole_tasks(stage), [&](task_record& task) { update(task); });
        }
        rename_attempts(*store_, [&](const std::string& key) { return new_key(key); });
        move_key_seeds();
        if (has_unjudged_items_) {
            notes::has_unjudged_items.save(*store_, true);
            reopen_items(*job_, *store_);
        }
        if (job_->stage() == job_stage::finished &&
            !with_new_prompt(job_->definition.reduce).empty()) {
            force_reduce(*job_, *store_);
        }
    }

private:
    /// That of the step that `key` was the name, or a member, of.
    const step_change* change_for(std::string_view key) const {
        const step_change* found = nullptr;
        for (const auto& change : changes_) {
            if (!change.was.empty() && is_part_of(key, change.was) &&
                (found == nullptr || change.was.size() > found->was.size())) {
                found = &change;
            }
        }
        return found;
    }

    const step_change* change_into(const step& one) const {
        const auto found = std::ranges::find(changes_, one.name, &step_change::is);
        return found != changes_.end() ? &*found : nullptr;
    }

    std::string new_key(std::string_view key) const {
        const step_change* change = change_for(key);
        if (change == nullptr) {
            return std::string(key);
        }
        return change->is.empty() ? text::concat("former ", key)
                                  : text::concat(change->is, key.substr(change->was.size()));
    }

    void refuse_replaced_setup() const {
        for (const step& one : job_->definition.setup) {
            const step_change* change = change_into(one);
            if (job_->stage() == job_stage::setup || change == nullptr) {
                continue;
            }
            if (change->was.empty() && change->is_read) {
                throw usage_error(
                    text::concat("the job's setup has finished, so its new step '", one.name,
                                 "' would never run, and have no output. Put the old setup back, "
                                 "or start a new job. The job is unchanged"));
            }
            if (change->has_new_prompt) {
                throw usage_error(text::concat(
                    "the job's setup has finished, and the prompt of its step '", change->was,
                    "' has changed since. Put it back, or start a new job with --reuse. The job is "
                    "unchanged"));
            }
            if (change->is_replaced) {
                throw usage_error(text::concat(
                    "the job's setup has finished, and its step '", change->was,
                    "' has changed since. Put that step back, or give it `name: ", change->was,
                    "` to keep its output, or start a new job. The job is unchanged"));
            }
        }
    }

    /// Whether the answers of an open batch are still those to the step's requests.
    bool can_take_batch(const step_change& change, const std::string& sent_to) const {
        bool follows_new_work = false;
        for (const step& one : job_->definition.steps) {
            if (one.name == change.is) {
                return one.batch &&
                       make_batch_api(one.batch->target.with_cost_limit(std::nullopt))->name() ==
                           sent_to &&
                       !change.is_replaced && !(change.differs && follows_new_work);
            }
            const step_change* earlier = change_into(one);
            follows_new_work = follows_new_work || (earlier != nullptr &&
                                                    (earlier->was.empty() || earlier->is_replaced));
        }
        return false;
    }

    void move_batches() {
        std::map<std::string, std::string> states;
        for (const auto& change : changes_) {
            const std::string state =
                change.was.empty() ? "" : notes::batches_of(change.was).read(*store_);
            if (state.empty()) {
                continue;
            }
            if (batch_state::has_open(state)) {
                if (!can_take_batch(change, batch_state::model_in(state))) {
                    throw usage_error(text::concat(
                        "the step '", change.was,
                        "' has an open batch, which the changed workflow could not use, and "
                        "would "
                        "pay for again. First let it end, or run `reprise batch cancel`, and then "
                        "store its answers with `reprise batch retrieve`. The job is unchanged"));
                }
                in_open_batch_.insert(change.was);
            }
            notes::batches_of(change.was).save(*store_, "");
            states[change.is] = state;
        }
        states.erase("");
        for (const auto& [name, state] : states) {
            notes::batches_of(name).save(*store_, state);
        }
    }

    /// Whether attempts that would count, or be complained of, were at what is now other work.
    bool has_outdated_attempts(const task_record& task) const {
        return std::ranges::any_of(task.attempts, [&](const stored_attempt& one) {
            const step_change* change = one.round == task.round ? change_for(one.step) : nullptr;
            return change != nullptr &&
                   (change->is_replaced ||
                    (change->has_new_rules && task.progress.output(one.step) == nullptr &&
                     treatment_of(one.record.error->kind) == treatment::mend));
        });
    }

    void mark_stale(task_progress& progress) const {
        bool any = std::ranges::any_of(progress.marked_steps,
                                       [](const auto& marked) { return marked.second.is_stale; });
        for (const auto& output : progress.outputs()) {
            const step_change* change = change_for(output.first);
            any = any || (change != nullptr && change->differs);
        }
        // Steps still to come may build on such an output, so they are marked with it.
        for (const auto& change : changes_) {
            if (any && change.differs && !change.was.empty()) {
                progress.edit(change.was).is_stale = true;
            }
        }
    }

    std::span<const step> steps_of(const task_record& task) const {
        return job_->steps_of(task.stage);
    }

    std::set<std::string> with_new_prompt(std::span<const step> steps) const {
        std::set<std::string> names;
        for (const step& one : steps) {
            if (const step_change* change = change_into(one);
                change != nullptr && change->has_new_prompt) {
                names.insert(one.name);
            }
        }
        return names;
    }

    /// Marks the outputs that must meet new rules, and those that answer what is no longer asked.
    /// The steps have their new names. `has_run` says whether a step's output stands.
    void mark_outputs(task_record& task, const std::function<bool(const step&)>& has_run) const {
        for (const step& one : steps_of(task)) {
            const step_change* change = change_into(one);
            if (change == nullptr || !has_run(one)) {
                continue;
            }
            const outlined_step* was = before_->find(change->was);
            if (change->was.empty() || change->is_replaced || change->has_new_prompt ||
                (was != nullptr && was->schema_digest != one.schema_digest)) {
                task.progress.edit(one.name).is_outdated = true;
            }
            if (change->has_new_rules && one.judge &&
                task.progress.marks(one.name).unjudged.empty()) {
                task.progress.edit(one.name).unjudged =
                    was != nullptr && was->yields_json ? "json" : "text";
            }
        }
    }

    /// An item or a reduce that has ended well keeps all its outputs.
    void update_ended_task(task_record& task) {
        task_progress& progress = task.progress;
        const json::object before = progress.to_json();
        const bool is_complete = task.result.status == item_status::completed;
        const auto& old_steps = task.stage == job_stage::items ? before_->steps : before_->reduce;
        if (is_complete && !old_steps.empty() && !steps_of(task).empty()) {
            const std::string was_last =
                progress.last_step.empty() ? old_steps.back().name : progress.last_step;
            const bool stays_last = new_key(was_last) == steps_of(task).back().name;
            if (!stays_last) {
                progress.set_output(was_last, task.result.output);
            }
            progress.last_step = stays_last ? "" : new_key(was_last);
        }
        progress.rename_steps([&](const std::string& key) { return new_key(key); });
        mark_outputs(task, [&](const step& one) {
            return is_complete || progress.output(one.name) != nullptr;
        });
        has_unjudged_items_ = has_unjudged_items_ || has_unjudged_output(progress);
        if (progress.to_json() != before || !progress.unsaved_outputs.empty()) {
            store_->queue().save(task_row(task), false);
        }
    }

    void update_outputs(task_record& task, bool waits_for_batch) const {
        task_progress& progress = task.progress;
        const auto has_output = [&](const std::string& name) {
            return progress.output(name) != nullptr ||
                   progress.output(unchecked_key(name)) != nullptr;
        };
        mark_outputs(task, [&](const step& one) {
            return has_output(one.name) || (waits_for_batch && one.name == task.step);
        });
        // What is in an open batch, or waits only for its merge, is past asking again.
        if (waits_for_batch) {
            progress.edit(task.step).unjudged.clear(); // Its answer is still to be judged.
        } else if (!progress.workspace || !progress.workspace->ending) {
            for (const std::string& name : with_new_prompt(steps_of(task))) {
                if (has_output(name) && !progress.marks(name).is_amended) {
                    progress.edit(name).unjudged = "prompt";
                }
            }
        }
    }

    void update(task_record& task) {
        const bool is_done = task.state == task_state::ended && task.cause_id.empty();
        if (is_done && task.stage != job_stage::setup) {
            if (task.kind.empty()) {
                update_ended_task(task);
            }
            return;
        }
        const auto stored_form = [&] {
            return std::tuple(task.progress.to_json(), task.step, task.round);
        };
        const auto before = stored_form();
        const bool waits_for_batch =
            task.state == task_state::parked && in_open_batch_.contains(task.step);
        if (!waits_for_batch && has_outdated_attempts(task)) {
            ++task.round;
        }
        mark_stale(task.progress);
        // What belongs to a step that is gone or replaced is dropped.
        task.progress.rename_steps([&](const std::string& key) {
            const step_change* change = change_for(key);
            return change != nullptr && (change->is.empty() || change->is_replaced) ? ""
                                                                                    : new_key(key);
        });
        last_failure& last = task.progress.failure;
        if (const step_change* change = change_for(last.step)) {
            last.message = change->has_new_rules ? "" : last.message;
            last.step = new_key(last.step);
        }
        task.step = new_key(task.step);
        const bool was_parked = task.state == task_state::parked;
        if (task.kind.empty()) {
            update_outputs(task, waits_for_batch);
        }
        has_unjudged_items_ =
            has_unjudged_items_ || (is_done && has_unjudged_output(task.progress));
        if (was_parked && !waits_for_batch) {
            unpark(*store_, task); // It parks again once new steps have had their turn.
        } else if (stored_form() != before || !task.progress.unsaved_outputs.empty()) {
            store_->queue().save(task_row(task), false);
        }
    }

    void move_key_seeds() const {
        const json::value stored = notes::key_seeds.read(*store_);
        const json::object before = stored.is_object() ? stored.get_object() : json::object();
        json::object after = before;
        for (const auto& change : changes_) {
            if (change.is.empty()) {
                continue;
            }
            if (change.was.empty()) {
                after[change.is] =
                    text::concat(change.is, "\n", stable_hash(job_->definition.source));
            } else {
                after[change.is] =
                    before.contains(change.was) ? before.at(change.was) : json::value(change.was);
            }
        }
        notes::key_seeds.save(*store_, after);
    }

    job_context* job_;
    store_backend* store_;
    const job_outline* before_;
    std::span<const step_change> changes_;
    std::set<std::string> in_open_batch_;
    bool has_unjudged_items_ = false;
};

} // namespace

void follow_changes(job_context& job, store_backend& store, const job_outline& before,
                    std::span<const step_change> changes) {
    if (std::ranges::any_of(changes, [](const step_change& change) {
            return change.was != change.is || change.differs || change.is_replaced ||
                   change.has_new_rules;
        })) {
        job_update(job, store, before, changes).apply();
    }
}

} // namespace reprise::detail
