// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_stages.hpp"

#include "store/job_notes.hpp"
#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"
#include "workflow/lifecycle/job_changes.hpp"
#include "workflow/lifecycle/job_reuse.hpp"
#include "workflow/lifecycle/reduce_reruns.hpp"
#include "workflow/task/task_family.hpp"
#include "workflow/task/task_writer.hpp"

namespace reprise::detail {
namespace {

void add_unlisted_task(store_backend& store, job_stage stage, const char* id) {
    task_record task;
    task.stage = stage;
    task.listed = false;
    task.result.id = id;
    store.queue().add(task);
}

std::string own_id_of(const json::value& item, const std::string& field) {
    const auto id = text::json_view(item)[field.empty() ? "id" : field];
    return id.is_string() || id.number() ? text::to_plain_text(*id.get()) : std::string();
}

void load_items(job_context& state, store_backend& store) {
    const job_definition& job = state.definition;
    std::int64_t count = 0;
    std::int64_t with_ids = 0;
    const auto add = [&](json::value item) {
        task_record task;
        if (job.graph.empty()) {
            task.result.id = own_id_of(item, job.id_field);
            task.result.item = std::move(item);
        } else {
            task = graph_task(std::move(item));
        }
        if (!job.id_field.empty() && task.result.id.empty()) {
            throw usage_error(text::concat("item ", std::to_string(count + 1),
                                           " has no text or number in '", job.id_field,
                                           "', which is to be its id"));
        }
        with_ids += task.result.id.empty() ? 0 : 1;
        store.queue().add(task);
        ++count;
        return true;
    };
    if (job.items) {
        state.spool.value().replay(add);
    } else if (job.max_items != 0) {
        add(nullptr);
    }
    const std::string repeated = with_ids == count && count > 0 ? repeated_id(store) : "";
    if (with_ids == 0 || (with_ids == count && repeated.empty())) {
        return;
    }
    const std::string cause = repeated.empty()
                                  ? "some items have no id"
                                  : text::concat("several items have the id '",
                                                 text::printable(text::clip(repeated, 100)), "'");
    if (!job.id_field.empty()) {
        throw usage_error(
            text::concat(cause, "; the values of '", job.id_field, "' must all differ"));
    }
    store.queue().number_items();
    state.note +=
        text::concat(state.note.empty() ? "" : "\n", "Each item's id is its position, since ",
                     cause, ". The map's `id` can name another column.");
}

/// Once the items are stored it is of no use, and it may hold rows that a filter has left out.
void drop_printed_input(store_backend& store) {
    task_filter setup;
    setup.stage = job_stage::setup;
    for_each_task(store, setup, [&](task_record& task) {
        if (task.progress.output(input_step_name) != nullptr) {
            task.progress.set_output(input_step_name, nullptr);
            task.result.output = nullptr;
            store.queue().save(task_row(task), false);
        }
    });
}

/// The limits on failures count from here.
void restart_failure_limits(store_backend& store) {
    job_status status;
    tally(store, status);
    notes::counts_at_resume.save(
        store, json::object{{"failed", status.items.failed},
                            {"others", status.items.ended() - status.items.failed}});
}

/// The first cause stays.
void store_stop(store_backend& store, const std::optional<stop_cause>& cause, bool reached_limit) {
    job_standing stored = store.hold_job();
    if (cause && stored.stop_cause.empty()) {
        stored.stop_cause = cause->message;
        save_standing(store, stored);
        notes::stop_kind.save(store, static_cast<int>(cause->kind));
    }
    if (reached_limit) {
        notes::reached_failure_limit.save(store, true);
    }
}

} // namespace

void refuse_taken_id(const job_context& job, store_backend& store) {
    if (const auto found = open_job(store, job.options.id)) {
        require_idle(store, *found);
        throw usage_error(text::concat("the job '", job.options.id,
                                       "' exists already; resume it, or choose another id"));
    }
}

void create_job(job_context& job, store_backend& store) {
    store.job = 0;
    store.upgrade();
    const auto now = std::chrono::floor<std::chrono::milliseconds>(job.options.time->wall_now());
    job.record = {0, job.options.id, job.definition.name, job.definition.source, now, {}};
    if (!insert_job(store, job.record)) {
        refuse_taken_id(job, store);
        throw store_error("the job has been removed from the store " + job.where.name());
    }
    notes::outline.save(store, job.outline.to_text());
    restate_cost_limit(store, job.definition, job.options.max_cost);
    offer_answers(job, store);
    if (job.definition.setup.empty()) {
        advance_stage(job, store, job_stage::setup);
    } else {
        add_unlisted_task(store, job_stage::setup, "setup");
        if (job.spool) {
            load_items(job, store);
            notes::has_stored_items.save(store, true);
        }
    }
    require_idle(store, job.record);
}

void take_job(job_context& job, store_backend& store) {
    job.record = require_job(&store, job.where, job.options.id);
    require_idle(store, job.record);
    job.record.standing = {store.hold_job().stage, {}};
    save_standing(store, job.record.standing);
    const job_outline before = outline_with_answers(store, job.record, &job.outline);
    job.outline.had_several_steps = before.had_several_steps || before.steps.size() > 1;
    notes::outline.save(store, job.outline.to_text());
    notes::skips_reduce.save(store, job.options.skips_reduce);
    if (!job.definition.source.empty() && job.definition.source != job.record.source) {
        const auto& changes = job.definition.changes;
        if (const auto found = changes.find(job.record.source); found != changes.end()) {
            follow_changes(job, store, before, found->second);
        }
        save_source(store, job.definition.source);
        // The time was named by a service that it may no longer use.
        notes::outage.save(store, json::object());
    }
    notes::breaker.save(store, nullptr);
    restart_early_holds(store, job.now());
    notes::is_paused.save(store, false);
    offer_answers(job, store);
    restate_cost_limit(store, job.definition, job.options.max_cost);
    if (notes::reached_failure_limit.read(store)) {
        notes::reached_failure_limit.save(store, false);
        restart_failure_limits(store);
    }
}

void reopen_single_task(job_context& job, store_backend& store) {
    task_filter ended;
    ended.state = task_state::ended;
    for_each_task(store, ended, [&](task_record& task) {
        if (task.result.status == item_status::failed) {
            reopen_items(job, store);
            requeue_ended(store, task, false);
        }
    });
}

void reopen_dead_letters(job_context& job, store_backend& store, const letter_choice& choice,
                         bool reduce_again) {
    if (job.stage() == job_stage::setup) {
        throw usage_error(text::concat("the job '", job.record.id,
                                       "' has not finished its setup, and so "
                                       "has no dead letters; resume it"));
    }
    reduce_again ? force_reduce(job, store) : reopen_items(job, store);
    job.scope.after_position = store.queue().end();
    bool any = false;
    const auto take_up_again = [&](task_record& task) {
        const last_failure& last = task.progress.failure;
        if (last.is_retried && text::is_one_of(choice.item_id, {"", task.result.id}) &&
            text::is_one_of(choice.cause_id, {"", last.cause_id})) {
            store.queue().save(task_row(task), task.state == task_state::queued);
            any = true;
        }
    };
    for (const auto state : {task_state::queued, task_state::parked}) {
        task_filter unfinished;
        unfinished.state = state;
        for_each_task(store, unfinished, take_up_again);
    }
    task_filter letters;
    letters.letters = choice;
    for_each_task(store, letters, [&](task_record& task) {
        requeue_dead_letter(store, task, job.options.keep_finished);
        any = true;
    });
    if (!any && !(choice.item_id.empty() && choice.cause_id.empty())) {
        throw usage_error(text::concat("the job '", job.record.id,
                                       "' has no such dead letter; `reprise dlq list` shows them"));
    }
    restart_failure_limits(store);
}

std::int64_t set_apart_first_items(store_backend& store, std::int64_t count) {
    const std::int64_t before_them = store.queue().end();
    task_filter first;
    first.state = task_state::parked;
    first.limit = count;
    for_each_task(store, first, [&](const task_record& task) {
        --count;
        first.after = task.number;
    });
    first.limit = 1;
    for_each_task(store, first, [](const task_record&) {
        throw usage_error(
            "more items than the limit wait for a batch already, and would all be sent; "
            "continue without a limit on items, or with one on cost");
    });
    first.state = task_state::queued;
    first.after = 0;
    first.limit = count;
    for_each_task(store, first,
                  [&](const task_record& task) { store.queue().save(task_row(task), true); });
    return before_them;
}

void enlist(job_context& job, store_backend& store) {
    if (auto* registry = store.registry()) {
        store.upgrade();
        store.hold_job();
        notes::is_detached.save(store, false);
        registry->enlist(job.options.lease, [&job] { job.wake_scheduler.notify(); });
    }
}

void load_stored_job(job_context& job, store_backend& store) {
    job_status status;
    tally(store, status);
    job.reporter.progress.items = status.items;
    job.reporter.progress.usage = status.usage;
    job.reporter.progress.failed_usage = status.failed_usage;
    job.spending.load(job.definition, store);
    if (!notes::reused_jobs.read(store).empty()) {
        job.reuse =
            notes::reuses_anyway.read(store) ? reuse_rule::any_schema : reuse_rule::same_schema;
    }
    job.has_unjudged_items = notes::has_unjudged_items.read(store);
    job.key_seeds = notes::key_seeds.read(store);
    const json::value at_resume = notes::counts_at_resume.read(store);
    job_memory memory{status.items, {}};
    memory.counts_at_resume.failed = text::json_view(at_resume)["failed"].integer();
    memory.counts_at_resume.completed = text::json_view(at_resume)["others"].integer();
    job.outages.load(store, memory);
    job.control.remember(std::move(memory));
    load_setup(job, store);
}

void load_setup(job_context& job, store_backend& store) {
    for_each_task(store, whole_tasks(job_stage::setup),
                  [&](task_record& task) { job.setup = std::move(task.progress); });
}

void advance_stage(job_context& job, store_backend& store, job_stage from) {
    job_standing standing = store.hold_job();
    if (standing.stage == from && standing.stop_cause.empty() &&
        !store.queue().has_open_tasks(from)) {
        standing.stage = static_cast<job_stage>(static_cast<int>(from) + 1);
        if (standing.stage == job_stage::items && !notes::has_stored_items.read(store)) {
            load_items(job, store);
            drop_printed_input(store);
        }
        if (standing.stage == job_stage::reduce && !job.definition.reduce.empty()) {
            queue_reduce(job, store);
        } else if (standing.stage == job_stage::reduce) {
            notes::results_at_reduce.save(store, "");
        }
        save_standing(store, standing);
    }
    job.adopt(standing);
}

store_thread::work storing_stop(const job_context& job) {
    return [cause = job.control.stopped(), reached_limit = job.control.reached_failure_limit()](
               store_backend& store) { store_stop(store, cause, reached_limit); };
}

job_status close_job(job_context& job, store_backend& store) {
    storing_stop(job)(store);
    job.record.standing = store.hold_job();
    if (job.options.detach) {
        notes::is_detached.save(store, true);
    }
    if (job.options.limit && job.stage() == job_stage::items) {
        notes::is_paused.save(store, true);
    }
    return read_status(store, job.record);
}

} // namespace reprise::detail
