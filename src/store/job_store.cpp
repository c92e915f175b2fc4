// SPDX-License-Identifier: BSL-1.0

#include <reprise/store/job_store.hpp>

#include "store/store_backend.hpp"
#include "text/ascii.hpp"

namespace reprise {
namespace detail {

job_record require_job(store_backend* backend, const job_store& store, const std::string& id) {
    auto job = backend != nullptr ? backend->open_job(id) : std::nullopt;
    if (!job) {
        throw usage_error(text::concat("there is no job '", id, "' in ", store.file().string(),
                                       "; `reprise status` lists the jobs"));
    }
    return std::move(*job);
}

void require_lock(store_backend& backend, const job_record& job) {
    if (!backend.try_lock_job()) {
        throw usage_error(text::concat(
            "the job '", job.id, "' is already running; wait for it to end, or stop it first"));
    }
}

job_status read_status(store_backend& backend, const job_record& job) {
    job_status status{job.id,
                      job.name,
                      job.created_at,
                      false,
                      job.stage == job_stage::finished,
                      job.stop_cause,
                      {},
                      0,
                      {},
                      {}};
    backend.tally(status);
    status.finished = status.finished && status.items.pending() == 0;
    if (status.items.failed > 0) {
        status.causes = backend.causes(false);
    }
    return status;
}

void change_tasks(store_backend& backend, task_filter filter,
                  const std::function<void(task_record&)>& visit) {
    filter.limit = 64;
    for (std::vector<task_record> page;; page.clear()) {
        backend.for_each_task(filter, [&](task_record& task) { page.push_back(std::move(task)); });
        if (page.empty()) {
            return;
        }
        filter.after = page.back().number;
        std::ranges::for_each(page, visit);
    }
}

} // namespace detail

namespace {

/// One job, seen in one state for as long as this lives.
struct job_view {
    job_view(const job_store& store, const std::string& id, bool writing = false)
        : backend(detail::open_store(store, false)) {
        if (backend) {
            backend->begin(writing);
        }
        job = detail::require_job(backend.get(), store, id);
    }

    std::unique_ptr<detail::store_backend> backend;
    detail::job_record job;
};

} // namespace

job_store::job_store(const std::string& location) {
    if (location.empty() || text::contains(location, "://")) {
        throw usage_error("the store must be a path to a folder or an SQLite file; other kinds of "
                          "store are unsupported");
    }
    std::error_code ignored;
    file_ = std::filesystem::weakly_canonical(std::filesystem::absolute(location), ignored);
    const bool named_as_file =
        text::is_one_of(file_.extension().string(), {".db", ".sqlite", ".sqlite3"});
    if (file_.empty()) {
        throw store_error("cannot reach the store " + location + ": " + ignored.message());
    }
    if (std::filesystem::is_directory(file_, ignored) ||
        !(named_as_file || std::filesystem::exists(file_, ignored))) {
        file_ /= "reprise.db";
    }
}

std::vector<std::string> job_store::job_ids() const {
    const auto backend = detail::open_store(*this, false);
    return backend ? backend->job_ids() : std::vector<std::string>();
}

job_status job_store::status(const std::string& job_id) const {
    const job_view view(*this, job_id);
    job_status found = detail::read_status(*view.backend, view.job);
    found.running = view.backend->is_job_locked();
    return found;
}

std::string job_store::source(const std::string& job_id) const {
    return job_view(*this, job_id).job.source;
}

void job_store::for_each_result(const std::string& job_id,
                                const std::function<void(const item_result&)>& visit) const {
    detail::task_filter ended;
    ended.state = detail::task_state::ended;
    job_view(*this, job_id).backend->for_each_task(ended, [&](const detail::task_record& task) {
        if (task.listed) {
            visit(task.result);
        }
    });
}

void job_store::for_each_dead_letter(const std::string& job_id, const letter_choice& choice,
                                     const std::function<void(const dead_letter&)>& visit) const {
    detail::task_filter letters;
    letters.letters = choice;
    letters.with_attempts = true;
    job_view(*this, job_id).backend->for_each_task(letters, [&](detail::task_record& task) {
        visit({task.result.id, std::move(task.result.item), task.step, task.result.error,
               task.cause_id, std::move(task.attempts)});
    });
}

std::vector<failure_cause> job_store::dead_letter_causes(const std::string& job_id) const {
    return job_view(*this, job_id).backend->causes(true);
}

std::int64_t job_store::purge_dead_letters(const std::string& job_id,
                                           const letter_choice& choice) const {
    const job_view view(*this, job_id, true);
    detail::require_lock(*view.backend, view.job);
    detail::task_filter letters;
    letters.letters = choice;
    std::int64_t purged = 0;
    detail::change_tasks(*view.backend, letters, [&](detail::task_record& task) {
        task.dead = false;
        view.backend->save_task(task, false);
        ++purged;
    });
    view.backend->commit();
    return purged;
}

} // namespace reprise
