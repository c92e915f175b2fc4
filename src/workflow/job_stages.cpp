// SPDX-License-Identifier: BSL-1.0

#include "workflow/job_stages.hpp"

#include "text/json_reader.hpp"
#include "text/json_view.hpp"
#include "text/json_writer.hpp"
#include "workflow/task_family.hpp"
#include "workflow/task_progress.hpp"

namespace reprise::detail {
namespace {

void add_unlisted_task(store_backend& store, job_stage stage, const char* id) {
    task_record task;
    task.stage = stage;
    task.listed = false;
    task.result.id = id;
    store.add_task(task);
}

std::string own_id_of(const json::value& item) {
    const auto id = text::json_view(item)["id"];
    return id.is_string() || id.number() ? text::to_plain_text(*id.get()) : std::string();
}

void load_items(const job_definition& job, store_backend& store) {
    std::int64_t count = 0;
    std::int64_t with_ids = 0;
    const auto add = [&](json::value item) {
        if (count >= job.max_items.value_or(count + 1)) {
            return false;
        }
        task_record task;
        if (job.graph.empty()) {
            task.result.id = own_id_of(item);
            task.result.item = std::move(item);
        } else {
            task = graph_task(std::move(item));
        }
        with_ids += task.result.id.empty() ? 0 : 1;
        store.add_task(task);
        ++count;
        return true;
    };
    if (job.items) {
        job.items(add);
    } else {
        add(nullptr);
    }
    if (with_ids > 0) {
        store.number_items(with_ids < count);
    }
}

json::value read_note(store_backend& store, const std::string& key) {
    return text::read_json(store.note(key)).value.value_or(json::object());
}

/// The limits on failures count from here.
void forgive_failures(store_backend& store) {
    job_status status;
    store.tally(status);
    store.save_note("forgiven", to_json_text(json::object{
                                    {"failed", status.items.failed},
                                    {"others", status.items.ended() - status.items.failed}}));
}

} // namespace

void create_job(job_state& job, store_backend& store) {
    if (const auto earlier = store.open_job(job.options.id)) {
        require_lock(store, *earlier);
        throw usage_error(text::concat("the job '", earlier->id,
                                       "' exists already; resume it, or choose another id"));
    }
    const auto now = std::chrono::floor<std::chrono::milliseconds>(job.options.time->wall_now());
    job.record = {
        0, job.options.id, job.definition.name, job.definition.source, now, job_stage::setup, {}};
    store.create_job(job.record);
    if (job.definition.setup.empty()) {
        advance_stage(job, store);
    } else {
        add_unlisted_task(store, job_stage::setup, "setup");
    }
    require_lock(store, job.record);
}

void open_job(job_state& job, store_backend& store, const job_store& where) {
    job.record = require_job(&store, where, job.options.id);
    require_lock(store, job.record);
    job.record.stop_cause.clear();
    job.record.source = job.definition.source.empty() ? job.record.source : job.definition.source;
    store.save_job(job.record);
}

void reopen_single_task(job_state& job, store_backend& store) {
    task_filter ended;
    ended.state = task_state::ended;
    change_tasks(store, ended, [&](task_record& task) {
        if (task.result.status == item_status::failed) {
            reopen(task, false);
            task.progress.erase("runs");
            store.save_task(task, true);
            job.record.stage = std::min(job.record.stage, job_stage::items);
        }
    });
    store.save_job(job.record);
}

void reopen_dead_letters(job_state& job, store_backend& store, const letter_choice& choice,
                         bool reduce_again) {
    store.pass_over_queue();
    task_filter letters;
    letters.letters = choice;
    bool any = false;
    change_tasks(store, letters, [&](task_record& task) {
        reopen(task, true);
        task.progress.erase("runs");
        progress_part(task, "failure")["inherit"] = true;
        store.save_task(task, true);
        any = true;
    });
    if (!any && !(choice.item_id.empty() && choice.cause_id.empty())) {
        throw usage_error(text::concat("the job '", job.record.id,
                                       "' has no such dead letter; `reprise dlq list` shows them"));
    }
    task_filter reduce;
    reduce.stage = job_stage::reduce;
    change_tasks(store, reduce, [&](task_record& task) {
        if (reduce_again || task.state != task_state::ended) {
            reopen(task, reduce_again);
            store.save_task(task, true);
        }
    });
    job.record.stage = std::min(job.record.stage, job_stage::items);
    store.save_job(job.record);
    forgive_failures(store);
}

void load_job_state(job_state& job, store_backend& store) {
    job_status status;
    store.tally(status);
    job.progress.items = status.items;
    const json::value forgiven = read_note(store, "forgiven");
    job.forgiven.failed = text::json_view(forgiven)["failed"].integer();
    job.forgiven.completed = text::json_view(forgiven)["others"].integer();
    job.agent_holds = read_note(store, "agent_holds").as_object();
    task_filter setup;
    setup.stage = job_stage::setup;
    store.for_each_task(
        setup, [&](task_record& task) { job.setup_outputs = progress_part(task, "outputs"); });
}

void advance_stage(job_state& job, store_backend& store) {
    job_record next = job.record;
    next.stage = static_cast<job_stage>(static_cast<int>(next.stage) + 1);
    if (next.stage == job_stage::items) {
        load_items(job.definition, store);
    }
    if (next.stage == job_stage::reduce && !job.definition.reduce.empty()) {
        task_filter reduce;
        reduce.stage = job_stage::reduce;
        bool present = false;
        store.for_each_task(reduce, [&](const task_record&) { present = true; });
        if (!present) {
            add_unlisted_task(store, job_stage::reduce, "reduce");
        }
    }
    store.save_job(next);
    job.record.stage = next.stage;
}

job_status close_job(job_state& job, store_backend& store) {
    if (job.reached_limit()) {
        forgive_failures(store);
    }
    store.save_job(job.record);
    return read_status(store, job.record);
}

} // namespace reprise::detail
