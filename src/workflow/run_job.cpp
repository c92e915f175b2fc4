// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/run_job.hpp>

#include "async/own_thread.hpp"
#include "store/job_notes.hpp"
#include "text/ascii.hpp"
#include "trace/emit.hpp"
#include "workflow/batch/batch_rounds.hpp"
#include "workflow/lifecycle/job_stages.hpp"
#include "workflow/lifecycle/job_visit.hpp"
#include "workflow/schedule/scheduler.hpp"
#include "workflow/task/new_rules.hpp"

namespace reprise {
namespace {

using detail::job_context;
using detail::job_opening;
using detail::job_stage;
using detail::store_backend;

void open_as_worker(job_context& job, store_backend& store) {
    job.record = detail::require_job(&store, job.where, job.options.id);
}

asio::awaitable<void> read_items(job_context& job) {
    if (job.definition.items) {
        const auto read = [&] { job.spool.emplace(job.definition); };
        co_await detail::on_own_thread(read);
    }
}

/// For a new job: so that refused input leaves no job behind, and a pipe's is not lost in setup.
asio::awaitable<void> read_items_early(job_context& job) {
    if (job.definition.items && (job.definition.setup.empty() || job.definition.items_are_piped)) {
        const auto check = [&](store_backend& store) { detail::refuse_taken_id(job, store); };
        co_await job.store.call(check);
        co_await read_items(job);
    }
}

asio::awaitable<void> read_items_after_setup(job_context& job) {
    bool are_stored = false;
    const auto load = [&](store_backend& store) {
        are_stored = detail::notes::has_stored_items.read(store);
        detail::load_setup(job, store);
    };
    co_await job.store.call(load);
    if (are_stored) {
        co_return;
    }
    if (job.definition.items_after_setup) {
        const auto& outputs = job.setup.outputs();
        job.definition.items =
            job.definition.items_after_setup(json::object(outputs.begin(), outputs.end()));
    }
    co_await read_items(job);
    if (job.definition.items_are_piped && job.spool && job.spool->size() == 0) {
        throw usage_error(
            text::concat("the items of the job '", job.record.id,
                         "' came from a pipe, and were not kept; pipe them in again"));
    }
}

asio::awaitable<void> begin_items(job_context& job) {
    job.control.on_first_items(job.now());
    job.follow_control();
    if (job.options.limit && job.scope.runs_setup && job.scope.after_position == 0) {
        std::int64_t position = 0;
        const auto choose = [&](store_backend& store) {
            position = detail::set_apart_first_items(store, *job.options.limit);
        };
        co_await job.store.call(choose);
        job.scope.after_position = position;
    }
    // What an open batch holds is free only once it has been read.
    if (job.spending.is_held_by_batches() && job.scope.runs_setup) {
        co_await detail::run_next_batch(job);
    }
}

asio::awaitable<void> run_stages(job_context& job) {
    bool has_begun_items = false;
    job.spool.reset();
    // Before the start is reported, so that whoever then lists the results sees none that will go.
    std::int64_t reopened = 0;
    static constexpr std::array stages{job_stage::setup, job_stage::items, job_stage::reduce};
    for (const job_stage stage : stages) {
        if (job.has_unjudged_items && job.scope.runs_setup) {
            reopened += co_await detail::judge_ended_tasks(job, stage);
        }
    }
    job.reporter.report_start();
    if (reopened > 0) {
        job.reporter.report_note("Items that had ended, but fail the new rules and run again: " +
                                 std::to_string(reopened));
    }
    job.reporter.report_note(std::exchange(job.note, {}));
    while (job.stage() != job_stage::finished && !job.is_stopping() &&
           (!job.options.detach || job.stage() == job_stage::setup) &&
           (!job.options.skips_reduce || job.stage() != job_stage::reduce)) {
        const job_stage stage = job.stage();
        if (stage == job_stage::items && !std::exchange(has_begun_items, true)) {
            co_await begin_items(job);
        }
        job.reporter.report_progress();
        co_await detail::drain_queue(job);
        if (stage == job_stage::items && job.stage() == stage && !job.is_stopping()) {
            const bool any_parked = co_await detail::run_next_batch(job);
            if (any_parked) {
                continue;
            }
        }
        job.reporter.report_failures();
        if (job.is_stopping()) {
            break;
        }
        if (job.stage() == job_stage::setup) {
            co_await read_items_after_setup(job);
        }
        const auto advance = [&](store_backend& store) {
            detail::advance_stage(job, store, stage);
            if (job.options.skips_reduce) {
                detail::advance_stage(job, store, job_stage::reduce); // If it had ended.
            }
            if (stage == job_stage::setup) {
                detail::load_stored_job(job, store);
            } else if (auto* registry = store.registry()) {
                job.reporter.progress.items = registry->look().items;
            }
        };
        co_await job.store.call(advance);
        job.spool.reset();
        job.reporter.report_note(std::exchange(job.note, {}));
        // A limit, or a retry of dead letters, leaves the other items and the reduce for a resume.
        if (job.stage() == stage && job.scope.after_position > 0) {
            break;
        }
    }
    job.reporter.report_failures();
}

asio::awaitable<job_status> drive_job(job_definition definition, job_store store,
                                      job_options options, bool is_new, job_opening open) {
    if (is_new && options.id.empty()) {
        options.id = make_job_id(definition.name);
    }
    const detail::job_body body = run_stages;
    // A worker that has lost its lease drops what it was doing, and joins as a new one.
    for (detail::job_scope scope;; is_new = false, open = open_as_worker) {
        job_context job(definition, options, store, is_new);
        job.scope = scope;
        if (is_new) {
            co_await read_items_early(job);
        }
        try {
            co_return co_await detail::work_on(job, open, body);
        } catch (const detail::lease_lost& lost) {
            detail::emit(job.reporter.trace(""), "lease_lost",
                         [&](json::object& data) { data["reason"] = lost.what(); });
        }
        scope = job.scope;
        options.on_start = nullptr;
        // The user's word was about the batch that was in doubt at the start, not a later one.
        options.adopt_batch.clear();
        options.never_created = false;
    }
}

} // namespace

asio::awaitable<job_status> run_job(job_definition job, job_store store, job_options options) {
    return drive_job(std::move(job), std::move(store), std::move(options), true,
                     detail::create_job);
}

asio::awaitable<job_status> resume_job(job_definition job, job_store store, job_options options) {
    return drive_job(std::move(job), std::move(store), std::move(options), false,
                     [](job_context& state, store_backend& backend) {
                         detail::take_job(state, backend);
                         if (!state.definition.items) {
                             detail::reopen_single_task(state, backend);
                         }
                     });
}

asio::awaitable<job_status> join_job(job_definition job, job_store store, job_options options) {
    store.require_shared();
    return drive_job(std::move(job), std::move(store), std::move(options), false,
                     [](job_context& state, store_backend& backend) {
                         state.scope.runs_setup = false;
                         open_as_worker(state, backend);
                     });
}

asio::awaitable<job_status> retry_dead_letters(job_definition job, job_store store,
                                               job_options options, letter_choice choice,
                                               bool reduce_again) {
    return drive_job(
        std::move(job), std::move(store), std::move(options), false,
        [choice = std::move(choice), reduce_again](job_context& state, store_backend& backend) {
            detail::take_job(state, backend);
            detail::reopen_dead_letters(state, backend, choice, reduce_again);
        });
}

} // namespace reprise
