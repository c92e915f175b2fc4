// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_stages.hpp"

#include "store/sql/job_rows.hpp"
#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"
#include "text/json_view.hpp"
#include "text/json_writer.hpp"
#include "workflow/lifecycle/job_changes.hpp"
#include "workflow/lifecycle/job_notes.hpp"
#include "workflow/lifecycle/job_reuse.hpp"
#include "workflow/task/task_family.hpp"
#include "workflow/task/task_progress.hpp"

namespace reprise::detail {
namespace {

void add_unlisted_task(store_backend& store, job_stage stage, const char* id) {
    task_record task;
    task.stage = stage;
    task.listed = false;
    task.result.id = id;
    store.queue().add(task);
}

std::string own_id_of(const json::value& item) {
    const auto id = text::json_view(item)["id"];
    return id.is_string() || id.number() ? text::to_plain_text(*id.get()) : std::string();
}

void load_items(job_state& state, store_backend& store) {
    const job_definition& job = state.definition;
    std::int64_t count = 0;
    std::int64_t with_ids = 0;
    const auto add = [&](json::value item) {
        task_record task;
        if (job.graph.empty()) {
            task.result.id = own_id_of(item);
            task.result.item = std::move(item);
        } else {
            task = graph_task(std::move(item));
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
    if (with_ids > 0 && (with_ids < count || has_equal_ids(store))) {
        store.queue().number_items();
    }
}

/// Once the items are stored it is of no use, and it may hold rows that a filter has left out.
void drop_printed_input(store_backend& store) {
    task_filter setup;
    setup.stage = job_stage::setup;
    for_each_task(store, setup, [&](task_record& task) {
        if (auto* printed = progress_part(task, "outputs").if_contains(input_step_name)) {
            *printed = task.result.output = nullptr;
            store.queue().save(task, false);
        }
    });
}

void go_back_to_items(job_state& job, store_backend& store) {
    job.record.standing.stage = std::min(job.stage(), job_stage::items);
    save_standing(store, job.record.standing);
}

/// The limits on failures count from here.
void forgive_failures(store_backend& store) {
    job_status status;
    tally(store, status);
    save_note(store, "forgiven",
              to_json_text(json::object{{"failed", status.items.failed},
                                        {"others", status.items.ended() - status.items.failed}}));
}

/// Returns the standing as it is stored then. The first cause stays.
job_standing store_stop(store_backend& store, const std::string& cause, bool reached_limit) {
    job_standing stored = store.hold_job();
    if (!cause.empty() && stored.stop_cause.empty()) {
        stored.stop_cause = cause;
        save_standing(store, stored);
    }
    if (reached_limit) {
        save_note(store, "reached_limit", "yes");
    }
    return stored;
}

} // namespace

void refuse_taken_id(const job_state& job, store_backend& store) {
    if (const auto found = open_job(store, job.options.id)) {
        require_idle(store, *found);
        throw usage_error(text::concat("the job '", job.options.id,
                                       "' exists already; resume it, or choose another id"));
    }
}

void create_job(job_state& job, store_backend& store) {
    const auto now = std::chrono::floor<std::chrono::milliseconds>(job.options.time->wall_now());
    job.record = {0, job.options.id, job.definition.name, job.definition.source, now, {}};
    if (!insert_job(store, job.record)) {
        refuse_taken_id(job, store);
        throw store_error("the job has been removed from the store " + job.where.name());
    }
    restate_cost_limit(store, job.definition, job.options.max_cost);
    offer_answers(job, store);
    if (job.definition.setup.empty()) {
        advance_stage(job, store, job_stage::setup);
    } else {
        add_unlisted_task(store, job_stage::setup, "setup");
        if (job.spool) {
            load_items(job, store);
            save_note(store, "items_stored", "yes");
        }
    }
    require_idle(store, job.record);
}

void take_job(job_state& job, store_backend& store) {
    job.record = require_job(&store, job.where, job.options.id);
    require_idle(store, job.record);
    job.record.standing = {store.hold_job().stage, {}};
    save_standing(store, job.record.standing);
    if (!job.definition.source.empty() && job.definition.source != job.record.source) {
        const auto& changes = job.definition.changes;
        if (const auto found = changes.find(job.record.source); found != changes.end()) {
            follow_changes(job, store, found->second);
        }
        save_source(store, job.definition.source);
        save_note(store, "outage",
                  "{}"); // The time was named by a service that it may no longer use.
    }
    save_note(store, "breaker", "");
    save_note(store, "paused", "");
    offer_answers(job, store);
    restate_cost_limit(store, job.definition, job.options.max_cost);
    if (!read_note(store, "reached_limit").empty()) {
        save_note(store, "reached_limit", "");
        forgive_failures(store);
    }
}

void reopen_single_task(job_state& job, store_backend& store) {
    task_filter ended;
    ended.state = task_state::ended;
    for_each_task(store, ended, [&](task_record& task) {
        if (task.result.status == item_status::failed) {
            reopen(task, false);
            task.progress.erase("runs");
            store.queue().save(task, true);
            go_back_to_items(job, store);
        }
    });
}

void reopen_dead_letters(job_state& job, store_backend& store, const letter_choice& choice,
                         bool reduce_again) {
    if (job.stage() == job_stage::setup) {
        throw usage_error(text::concat("the job '", job.record.id,
                                       "' has not finished its setup, and so "
                                       "has no dead letters; resume it"));
    }
    job.scope.after_position = store.queue().end();
    bool any = false;
    const auto take_up_again = [&](task_record& task) {
        const auto cause = progress_view(task, "failure")["cause"].string();
        if (is_retried_letter(task) && text::is_one_of(choice.item_id, {"", task.result.id}) &&
            text::is_one_of(choice.cause_id, {"", cause})) {
            store.queue().save(task, task.state == task_state::queued);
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
        reopen_letter(task, job.options.keep_finished);
        store.queue().save(task, true);
        any = true;
    });
    if (!any && !(choice.item_id.empty() && choice.cause_id.empty())) {
        throw usage_error(text::concat("the job '", job.record.id,
                                       "' has no such dead letter; `reprise dlq list` shows them"));
    }
    task_filter reduce;
    reduce.stage = job_stage::reduce;
    for_each_task(store, reduce, [&](task_record& task) {
        if (reduce_again || task.state != task_state::ended) {
            reopen(task, reduce_again);
            store.queue().save(task, true);
        }
    });
    go_back_to_items(job, store);
    forgive_failures(store);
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
            "go on without a limit on items, or with one on cost");
    });
    first.state = task_state::queued;
    first.after = 0;
    first.limit = count;
    for_each_task(store, first, [&](const task_record& task) { store.queue().save(task, true); });
    return before_them;
}

void enlist(job_state& job, store_backend& store) {
    if (auto* registry = store.registry()) {
        store.hold_job();
        save_note(store, "detached", "");
        registry->enlist(job.options.lease, [&job] { job.stirred.notify(); });
    }
}

void load_job_state(job_state& job, store_backend& store) {
    job_status status;
    tally(store, status);
    job.progress.items = status.items;
    job.progress.usage = status.usage;
    job.progress.failed_usage = status.failed_usage;
    job.spending.load(job.definition, store);
    job.reuses_answers = !read_note(store, "reuses").empty();
    const json::value forgiven = read_json_note(store, "forgiven");
    job.forgiven.failed = text::json_view(forgiven)["failed"].integer();
    job.forgiven.completed = text::json_view(forgiven)["others"].integer();
    job.has_stored_items = !read_note(store, "items_stored").empty();
    job.key_seeds = read_key_seeds(store);
    job.holds = read_holds(store);
    job.outage.load(store);
    load_setup_outputs(job, store);
}

void load_setup_outputs(job_state& job, store_backend& store) {
    task_filter setup;
    setup.stage = job_stage::setup;
    for_each_task(store, setup, [&](task_record& task) {
        job.setup_outputs = progress_part(task, "outputs");
        job.setup_redactions = progress_part(task, "redacted");
    });
}

void advance_stage(job_state& job, store_backend& store, job_stage from) {
    job_standing standing = store.hold_job();
    if (standing.stage == from && standing.stop_cause.empty() &&
        !store.queue().has_open_tasks(from)) {
        standing.stage = static_cast<job_stage>(static_cast<int>(from) + 1);
        if (standing.stage == job_stage::items && !job.has_stored_items) {
            load_items(job, store);
            drop_printed_input(store);
        }
        if (standing.stage == job_stage::reduce && !job.definition.reduce.empty()) {
            task_filter reduce;
            reduce.stage = job_stage::reduce;
            bool present = false;
            for_each_task(store, reduce, [&](const task_record&) { present = true; });
            if (!present) {
                add_unlisted_task(store, job_stage::reduce, "reduce");
            }
        }
        save_standing(store, standing);
    }
    job.record.standing = std::move(standing);
}

store_thread::work storing_stop(const job_state& job) {
    return [cause = job.record.standing.stop_cause, reached_limit = job.reached_limit()](
               store_backend& store) { store_stop(store, cause, reached_limit); };
}

job_status close_job(job_state& job, store_backend& store) {
    job.record.standing = store_stop(store, job.record.standing.stop_cause, job.reached_limit());
    if (job.options.detach) {
        save_note(store, "detached", "yes");
    }
    if (job.options.limit && job.stage() == job_stage::items) {
        save_note(store, "paused", "yes");
    }
    return read_status(store, job.record);
}

} // namespace reprise::detail
