// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/run_job.hpp>

#include "retry/task_group.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"
#include "workflow/batch_rounds.hpp"
#include "workflow/failure_cause.hpp"
#include "workflow/job_stages.hpp"
#include "workflow/scheduler.hpp"

#include <random>

namespace reprise {
namespace {

using detail::job_stage;
using detail::job_state;
using detail::store_backend;
using job_opening = std::function<void(job_state&, store_backend&)>;

bool is_id_character(char c) {
    return text::is_word(c) || c == '.' || c == '-';
}

asio::awaitable<void> run_stages(job_state& job) {
    const auto advance = [&](store_backend& store) {
        detail::advance_stage(job, store);
        if (job.record.stage == job_stage::items) {
            detail::load_job_state(job, store);
        }
    };
    while (job.record.stage != job_stage::finished) {
        job.report_progress();
        for (bool more = true; more && !job.is_stopping();) {
            co_await detail::drain_queue(job, job.record.stage);
            more = false;
            if (job.record.stage == job_stage::items && !job.is_stopping()) {
                more = co_await detail::run_next_batch(job);
            }
        }
        job.report_failures();
        // A retry of dead letters leaves the other queued items, and so the reduce, for a resume.
        if (job.is_stopping() ||
            (job.record.stage == job_stage::items && job.progress.items.pending() > 0)) {
            break;
        }
        co_await job.store.call(advance);
    }
}

asio::awaitable<job_status> drive_job(job_definition definition, job_store store,
                                      job_options options, bool is_new, job_opening open) {
    if (is_new && options.id.empty()) {
        options.id = make_job_id(definition.name);
    }
    if (options.id.empty() || options.id.size() > 128 || options.id.starts_with('-') ||
        !std::ranges::all_of(options.id, is_id_character)) {
        throw usage_error("a job's id must be 1 to 128 letters, digits, '.', '_' or '-', and may "
                          "not start with '-'");
    }

    job_state job(std::move(definition), std::move(options), store, is_new);
    const auto begin = [&](store_backend& backend) {
        if (!is_new) {
            detail::open_job(job, backend, store);
        }
        open(job, backend);
        detail::load_job_state(job, backend);
    };
    co_await job.store.call(begin);
    if (job.options.on_start) {
        job.options.on_start(job.record.id);
    }
    co_await detail::run_on_strand(run_stages(job));
    job_status status;
    const auto close = [&](store_backend& backend) { status = detail::close_job(job, backend); };
    co_await job.store.call(close);
    co_return status;
}

} // namespace

job_options::job_options(std::string its_id) : id(std::move(its_id)) {}

std::string make_job_id(std::string_view name) {
    std::string id(name.substr(0, 40));
    std::ranges::replace_if(id, std::not_fn(is_id_character), '-');
    id.erase(0, id.find_first_not_of("-."));
    std::string moment = text::format_timestamp(std::chrono::system_clock::now()).substr(0, 19);
    std::erase_if(moment, [](char c) { return c == '-' || c == ':'; });
    return text::concat(id.empty() ? "job" : id, "-", text::replace_all(moment, "T", "-"), "-",
                        detail::stable_hash(std::to_string(std::random_device()())).substr(0, 4));
}

asio::awaitable<job_status> run_job(job_definition job, job_store store, job_options options) {
    return drive_job(std::move(job), std::move(store), std::move(options), true,
                     detail::create_job);
}

asio::awaitable<job_status> resume_job(job_definition job, job_store store, job_options options) {
    return drive_job(std::move(job), std::move(store), std::move(options), false,
                     [](job_state& state, store_backend& backend) {
                         if (!state.definition.items) {
                             detail::reopen_single_task(state, backend);
                         }
                     });
}

asio::awaitable<job_status> retry_dead_letters(job_definition job, job_store store,
                                               job_options options, letter_choice choice,
                                               bool reduce_again) {
    return drive_job(
        std::move(job), std::move(store), std::move(options), false,
        [choice = std::move(choice), reduce_again](job_state& state, store_backend& backend) {
            detail::reopen_dead_letters(state, backend, choice, reduce_again);
        });
}

} // namespace reprise
