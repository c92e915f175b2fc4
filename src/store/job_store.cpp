// SPDX-License-Identifier: BSL-1.0

#include <reprise/store/job_store.hpp>

#include "store/job_outline.hpp"
#include "store/sql/job_rows.hpp"
#include "store/sql/task_rows.hpp"
#include "store/store_backend.hpp"
#include "store/store_url.hpp"
#include "text/ascii.hpp"

namespace reprise {
namespace {

/// One job, seen in one state for as long as this lives.
struct job_view {
    job_view(const job_store& store, const std::string& id)
        : backend(detail::open_store(store, false)) {
        if (backend) {
            backend->begin_reading();
        }
        job = detail::require_job(backend.get(), store, id);
    }

    std::unique_ptr<detail::store_backend> backend;
    detail::job_record job;
};

void for_each_ended_item(const job_view& view, bool with_attempts,
                         const std::function<void(detail::task_record&)>& visit) {
    detail::task_filter ended;
    ended.state = detail::task_state::ended;
    ended.with_attempts = with_attempts;
    const auto outline = read_outline(*view.backend, view.job);
    ended.with_outputs = outline.shows_steps();
    detail::for_each_task(*view.backend, ended, [&](detail::task_record& task) {
        if (task.listed) {
            outline.complete_result(task);
            visit(task);
        }
    });
}

} // namespace

job_store::job_store(const std::string& location, source_reader outline_of)
    : outline_of_(outline_of) {
    if (detail::is_postgres_url(location)) {
        name_ = detail::split_passwords(location).shown;
        url_ = location;
        return;
    }
    if (location.empty() || text::contains_any(location, {"://", "password=", "dbname="})) {
        throw usage_error("the store must be a folder, an SQLite file or a postgresql:// URL");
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
    name_ = file_;
}

std::vector<std::filesystem::path> job_store::files() const {
    if (is_shared()) {
        return {};
    }
    const std::string& name = file_.native();
    return {name, name + "-wal", name + "-shm", name + "-journal", name + "-lock"};
}

void job_store::require_shared() const {
    if (!is_shared()) {
        throw usage_error("workers need a store on PostgreSQL; to the runner, give --store "
                          "postgresql://HOST/DATABASE or set REPRISE_STORE. On SQLite, one process "
                          "runs or resumes the whole job");
    }
}

std::vector<std::string> job_store::job_ids() const {
    const auto backend = detail::open_store(*this, false);
    return backend ? detail::job_ids(*backend, false) : std::vector<std::string>();
}

std::vector<std::string> job_store::unfinished_job_ids() const {
    const auto backend = detail::open_store(*this, false);
    return backend ? detail::job_ids(*backend, true) : std::vector<std::string>();
}

job_status job_store::status(const std::string& job_id) const {
    const job_view view(*this, job_id);
    job_status found = detail::read_status(*view.backend, view.job);
    found.running = view.backend->is_running();
    if (auto* registry = view.backend->registry()) {
        found.workers = registry->workers();
    }
    return found;
}

std::string job_store::source(const std::string& job_id) const {
    return job_view(*this, job_id).job.source;
}

std::vector<std::string> job_store::step_names(const std::string& job_id) const {
    const job_view view(*this, job_id);
    std::vector<std::string> names;
    std::ranges::transform(read_outline(*view.backend, view.job).steps, std::back_inserter(names),
                           &detail::outlined_step::name);
    return names;
}

void job_store::for_each_result(const std::string& job_id,
                                const std::function<void(const item_result&)>& visit) const {
    for_each_ended_item(job_view(*this, job_id), false,
                        [&](const detail::task_record& task) { visit(task.result); });
}

void job_store::for_each_history(const std::string& job_id,
                                 const std::function<void(const item_history&)>& visit) const {
    for_each_ended_item(job_view(*this, job_id), true, [&](detail::task_record& task) {
        visit({std::move(task.result), std::move(task.attempts), task.started_at, task.ended_at,
               task.usage, task.dead, std::move(task.progress.before_amendments)});
    });
}

void job_store::for_each_dead_letter(const std::string& job_id, const letter_choice& choice,
                                     const std::function<void(const dead_letter&)>& visit) const {
    detail::task_filter letters;
    letters.letters = choice;
    letters.with_attempts = true;
    letters.with_outputs = false;
    detail::for_each_task(*job_view(*this, job_id).backend, letters,
                          [&](detail::task_record& task) {
                              visit({task.result.id, std::move(task.result.item), task.step,
                                     task.result.error, task.cause_id, std::move(task.attempts)});
                          });
}

std::int64_t job_store::finished_steps(const std::string& job_id,
                                       const letter_choice& choice) const {
    detail::task_filter letters;
    letters.letters = choice;
    std::int64_t count = 0;
    detail::for_each_task(
        *job_view(*this, job_id).backend, letters, [&](detail::task_record& task) {
            if (task.progress.workspace && task.progress.workspace->ending) {
                return; // Its merge has failed, and would again unless someone steps in.
            }
            // An exhausted step has an output too.
            count += std::ssize(task.progress.outputs()) -
                     (task.progress.output(task.step) != nullptr ? 1 : 0);
        });
    return count;
}

std::vector<failure_cause> job_store::dead_letter_causes(const std::string& job_id) const {
    return detail::read_causes(*job_view(*this, job_id).backend, true);
}

std::int64_t job_store::purge_dead_letters(const std::string& job_id,
                                           const letter_choice& choice) const {
    const auto backend = detail::open_store(*this, false);
    const auto job = detail::require_job(backend.get(), *this, job_id);
    detail::task_filter letters;
    letters.letters = choice;
    letters.letters->exhausted = false;
    std::int64_t purged = 0;
    const auto purge = [&] {
        detail::require_idle(*backend, job);
        purged = 0;
        detail::for_each_task(*backend, letters, [&](detail::task_record& task) {
            task.dead = false;
            backend->queue().save(detail::task_row(task), false);
            ++purged;
        });
    };
    backend->write(purge, {});
    return purged;
}

} // namespace reprise
