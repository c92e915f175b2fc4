// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_changes.hpp"

#include <reprise/llm/batch_api.hpp>
#include <reprise/workflow/batch_step.hpp>

#include "batch/batch_state.hpp"
#include "store/failure_cause.hpp"
#include "store/sql/job_rows.hpp"
#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"
#include "text/json_view.hpp"
#include "workflow/lifecycle/job_notes.hpp"
#include "workflow/task/task_progress.hpp"

#include <set>

namespace reprise::detail {
namespace {

class mending {
public:
    mending(const job_state& job, store_backend& store, std::span<const step_change> changes)
        : job_(&job), store_(&store), changes_(changes) {}

    void apply() {
        refuse_replaced_setup();
        move_batches();
        for (const auto stage : {job_stage::setup, job_stage::items, job_stage::reduce}) {
            task_filter all;
            all.stage = stage;
            all.with_attempts = true;
            for_each_task(*store_, all, [&](task_record& task) { mend(task); });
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
                change.was.empty() ? "" : read_note(*store_, batch_note_key(change.was));
            if (state.empty()) {
                continue;
            }
            if (batch_state::has_open(state)) {
                if (!can_take_batch(change, batch_state::model_in(state))) {
                    throw usage_error(text::concat(
                        "the step '", change.was,
                        "' has an open batch, which the mended workflow could not take up, and "
                        "would "
                        "pay for again. First let it end, or run `reprise batch cancel`, and then "
                        "store its answers with `reprise batch retrieve`. The job is unchanged"));
                }
                in_open_batch_.insert(change.was);
            }
            save_note(*store_, batch_note_key(change.was), "");
            states[change.is] = state;
        }
        states.erase("");
        for (const auto& [name, state] : states) {
            save_note(*store_, batch_note_key(name), state);
        }
    }

    /// Leaves out what belongs to a step that is gone or replaced.
    void move_entries(task_record& task, std::string_view part) const {
        if (!task.progress.contains(part)) {
            return;
        }
        json::object moved;
        for (auto& entry : progress_part(task, part)) {
            const step_change* change = change_for(entry.key());
            if (change == nullptr || !(change->is.empty() || change->is_replaced)) {
                moved[new_key(entry.key())] = std::move(entry.value());
            }
        }
        task.progress[part] = std::move(moved);
    }

    /// Whether attempts that would count, or be complained of, were at what is now other work.
    bool has_outdated_attempts(const task_record& task) const {
        return std::ranges::any_of(task.attempts, [&](const stored_attempt& one) {
            const step_change* change = one.round == task.round ? change_for(one.step) : nullptr;
            return change != nullptr &&
                   (change->is_replaced ||
                    (change->has_new_rules && stored_output(task, one.step) == nullptr &&
                     treatment_of(one.record.error->kind) == treatment::mend));
        });
    }

    void mark_stale(task_record& task) const {
        bool any = task.progress.contains("stale");
        for (const auto& entry : progress_view(task, "outputs").members()) {
            const step_change* change = change_for(entry.key());
            any = any || (change != nullptr && change->differs);
        }
        // Steps still to come may build on such an output, so they are marked with it.
        for (const auto& change : changes_) {
            if (any && change.differs && !change.was.empty()) {
                progress_part(task, "stale")[change.was] = true;
            }
        }
    }

    void mend(task_record& task) const {
        const bool is_done = task.state == task_state::ended && task.cause_id.empty();
        if (is_done && task.stage != job_stage::setup) {
            return;
        }
        const json::object progress_before = task.progress;
        const auto place_before = std::tuple(task.step, task.round, task.state);
        const bool waits_for_batch =
            task.state == task_state::parked && in_open_batch_.contains(task.step);
        if (!waits_for_batch && has_outdated_attempts(task)) {
            ++task.round;
        }
        mark_stale(task);
        for (const auto* part : {"outputs", "recovery", "stale", "attachments", "reused",
                                 "odd_formats", "online", "redacted", "scratch"}) {
            move_entries(task, part);
        }
        if (task.progress.contains("failure")) {
            const std::string failed_in(progress_view(task, "failure")["step"].string());
            const step_change* change = change_for(failed_in);
            auto& last = progress_part(task, "failure");
            last["step"] = new_key(failed_in);
            if (change != nullptr && change->has_new_rules) {
                last.erase("message");
            }
        }
        task.step = new_key(task.step);
        const bool unparks = task.state == task_state::parked && !waits_for_batch;
        if (unparks) {
            task.state = task_state::queued; // It parks again once new steps have had their turn.
            task.step.clear();
        }
        if (task.progress != progress_before ||
            std::tie(task.step, task.round, task.state) != place_before) {
            store_->queue().save(task, unparks);
        }
    }

    void move_key_seeds() const {
        const json::object before = read_key_seeds(*store_);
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
        save_note(*store_, "key_seeds", to_json_text(after));
    }

    const job_state* job_;
    store_backend* store_;
    std::span<const step_change> changes_;
    std::set<std::string> in_open_batch_;
};

} // namespace

void follow_changes(const job_state& job, store_backend& store,
                    std::span<const step_change> changes) {
    if (std::ranges::any_of(changes, [](const step_change& change) {
            return change.was != change.is || change.differs || change.is_replaced ||
                   change.has_new_rules;
        })) {
        mending(job, store, changes).apply();
    }
}

json::object read_key_seeds(store_backend& store) {
    json::value stored = read_json_note(store, "key_seeds");
    return stored.is_object() ? std::move(stored.get_object()) : json::object();
}

} // namespace reprise::detail
