// SPDX-License-Identifier: BSL-1.0

#include "store/store_backend.hpp"

#include "retry/failure/usage_fields.hpp"
#include "store/job_notes.hpp"
#include "store/job_outline.hpp"
#include "store/sql/cost_rows.hpp"
#include "text/access.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"

namespace reprise::detail {

namespace {

std::unique_ptr<store_backend> connect_to(const job_store& store, bool create) {
    if (!store.is_shared()) {
        return open_sqlite_store(store.file(), create);
    }
#ifdef REPRISE_HAS_POSTGRES
    return open_postgres_store(access::url(store), store.name(), create);
#else
    throw usage_error("this Reprise was built without PostgreSQL; install libpq's development "
                      "files and build it again, or give a path as the store");
#endif
}

} // namespace

std::unique_ptr<store_backend> open_store(const job_store& store, bool create) {
    auto backend = connect_to(store, create);
    if (backend) {
        backend->outline_of = store.outline_reader();
    }
    return backend;
}

job_record require_job(store_backend* backend, const job_store& store, const std::string& id) {
    auto job = backend != nullptr ? open_job(*backend, id) : std::nullopt;
    if (!job) {
        throw usage_error(text::concat("there is no job '", id, "' in ", store.name(),
                                       "; `reprise status` lists the jobs"));
    }
    return std::move(*job);
}

void require_idle(store_backend& backend, const job_record& job) {
    if (!backend.try_take_job()) {
        throw usage_error(text::concat(
            "the job '", job.id, "' is already running; wait for it to end, or stop it first",
            backend.registry() != nullptr ? ", or join it with `reprise worker`" : ""));
    }
    backend.upgrade();
}

job_status read_status(store_backend& backend, const job_record& job) {
    job_status status;
    status.id = job.id;
    status.name = job.name;
    status.created_at = job.created_at;
    status.stop_cause = job.standing.stop_cause;
    if (!status.stop_cause.empty()) {
        status.stopped_for = static_cast<stop_kind>(
            notes::stop_kind.read(backend).value_or(static_cast<int>(stop_kind::other)));
    }
    status.detached = notes::is_detached.read(backend);
    status.paused = notes::is_paused.read(backend);
    status.max_cost = notes::max_cost.read(backend);
    for (const auto& note : notes_under(backend, "kept")) {
        const json::value kept = text::read_json(note).value.value_or(json::value());
        std::ranges::transform(text::json_view(kept).elements(), std::back_inserter(status.kept),
                               text::to_plain_text);
    }
    tally(backend, status);
    status.counted_cost =
        to_dollars(status.usage.nanodollars + status.usage.unreported_nanodollars);
    complete_status(backend, read_outline(backend, job), status);
    status.finished = job.standing.stage == job_stage::finished && status.items.pending() == 0;
    status.reduce_is_stale = status.finished && !notes::results_at_reduce.read(backend).empty();
    if (status.items.failed + status.items.exhausted > 0) {
        status.causes = read_causes(backend, false);
    }
    return status;
}

void refuse_upgrade(std::string_view store_name) {
    throw usage_error(text::concat("an older Reprise is running a job in the store ", store_name,
                                   ", which this one must upgrade; stop that job, or let it end"));
}

void check_format_version(std::int64_t version, std::string_view store_name) {
    if (version > job_store::format_version) {
        throw store_error(
            text::concat("the store ", store_name, " has format version ", std::to_string(version),
                         ", and this Reprise reads up to version ",
                         std::to_string(job_store::format_version), "; use a newer Reprise"));
    }
}

} // namespace reprise::detail
