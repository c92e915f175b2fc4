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
#include "workflow/task/task_writer.hpp"

#include <set>

namespace reprise::detail {
namespace {

class job_update {
public:
    job_update(const job_context& job, store_backend& store, std::span<const step_change> changes)
        : job_(&job), store_(&store), changes_(changes) {}

    void apply() {
        refuse_replaced_setup();
        move_batches();
        for (const auto stage : {job_stage::setup, job_stage::items, job_stage::reduce}) {
            for_each_task(*store_, whole_tasks(stage), [&](task_record& task) { update(task); });
        }
        rename_attempts(*store_, [&](const std::string& key) { return new_key(key); });
        move_key_seeds();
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
                        "' has an open batch, which the changed workflow could not take up, and "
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

    void update(task_record& task) const {
        const bool is_done = task.state == task_state::ended && task.cause_id.empty();
        if (is_done && task.stage != job_stage::setup) {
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
        if (task.state == task_state::parked && !waits_for_batch) {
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

    const job_context* job_;
    store_backend* store_;
    std::span<const step_change> changes_;
    std::set<std::string> in_open_batch_;
};

} // namespace

void follow_changes(const job_context& job, store_backend& store,
                    std::span<const step_change> changes) {
    if (std::ranges::any_of(changes, [](const step_change& change) {
            return change.was != change.is || change.differs || change.is_replaced ||
                   change.has_new_rules;
        })) {
        job_update(job, store, changes).apply();
    }
}

} // namespace reprise::detail
