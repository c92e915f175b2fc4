// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>
#include <reprise/trace/trace_scope.hpp>

#include "store/sql/sql_connection.hpp"
#include "store/store_records.hpp"

#include <memory>

namespace reprise::detail {

/// The worker's tasks have gone to others, and nothing that it writes is taken any more.
class lease_lost : public store_error {
public:
    using store_error::store_error;
};

/// For a write that must be tried again.
struct write_context {
    trace_scope trace;
    std::function<bool()> is_abandoned; ///< May be empty. True ends the tries with their error.
};

/// A job as all its workers have left it.
struct shared_view {
    job_standing standing;
    item_counts items;
    int workers = 1; ///< This one, and the others that have a task or can claim one.
};

/// What only a store with many workers does. Its calls belong in a transaction of its backend.
class worker_registry {
public:
    virtual ~worker_registry() = default;

    /// Makes this connection a worker of the job until it closes. The lease is renewed in the
    /// background; once it is lost, every writing transaction throws `lease_lost`. `on_change` is
    /// called, on another thread, when the job may have something new for this worker.
    virtual void enlist(duration lease, std::function<void()> on_change) = 0;

    virtual shared_view look() = 0;

    /// How many tasks all the workers hold.
    virtual std::int64_t claimed_tasks() = 0;

    /// One worker at a time drives the job's provider batches.
    virtual bool try_own_batches() = 0;
    virtual void release_batches() = 0;

    virtual std::vector<worker_status> workers() = 0;

    /// As the function of that name, but only a worker with a lease will settle its claims.
    virtual claimed_cost claimed_cost_besides(std::int64_t claim) = 0;
};

/// The tasks of a job as a queue. Its calls belong in a transaction of its backend.
class task_queue {
public:
    virtual ~task_queue() = default;

    /// Adds a task at the back and sets its number. An empty id becomes its position.
    virtual void add(task_record& task) = 0;

    /// A task that goes to the back, or is no longer queued, is no longer claimed.
    virtual void save(const task_row& task, bool to_back) = 0;

    /// Gives every item its position as its id.
    virtual void number_items() = 0;

    /// The next queued tasks that nobody has claimed, with their attempts.
    virtual std::vector<task_record> claim(const task_claim& wanted) = 0;

    /// Whether such a claim may yet find a task that this connection does not itself queue.
    virtual bool may_have_more(const task_claim& wanted) = 0;

    /// A position after all that is queued, and before all that will be.
    virtual std::int64_t end() = 0;

    /// Whether any task of the stage has not ended.
    virtual bool has_open_tasks(job_stage stage) = 0;
};

/// One connection to a database of jobs: what SQLite and PostgreSQL do differently. What they do
/// alike is in the functions of `store/sql/`, which take a backend.
///
/// It blocks, serves one thread at a time, and throws `store_error`.
class store_backend {
public:
    virtual ~store_backend() = default;

    /// Runs `work` in a transaction and makes it durable; what `work` throws undoes it. A store
    /// that can lose its connection may run `work` again, but only one run counts.
    virtual void write(const std::function<void()>& work, const write_context& context) = 0;

    /// From now on the connection sees one state of the store, and does not write.
    virtual void begin_reading() = 0;

    /// Brings the store to this library's format, in the open transaction. Without that its tasks
    /// can only be read. Throws `usage_error` while an older release is running a job in it.
    virtual void upgrade() = 0;

    /// Outside a transaction: takes all that was removed out of the store's files, if it can.
    virtual void compact() {}

    /// Reads the standing, and keeps other workers from the job's own rows until the commit.
    virtual job_standing hold_job() = 0;

    /// Has the commit wake the job's other workers. `saved` is the new standing, if that changed.
    virtual void announce_change(const job_standing* /*saved*/) {}

    /// Fails if the job is running. Otherwise nobody can start it until this connection closes; on
    /// a shared store, until the commit, which leaves time to enlist.
    virtual bool try_take_job() = 0;
    virtual bool is_running() = 0;

    virtual sql_connection& database() = 0;
    virtual task_queue& queue() = 0;

    /// Null unless the store is a shared one.
    virtual worker_registry* registry() noexcept { return nullptr; }

    std::int64_t job = 0;    ///< That all calls are about, from `open_job` or `insert_job` on.
    std::int64_t worker = 0; ///< Zero unless this connection is enlisted.
    std::int64_t format = 0;
    job_store::source_reader outline_of = nullptr;
};

/// Each is null if there is no store and `create` is false.
std::unique_ptr<store_backend> open_store(const job_store& store, bool create);
std::unique_ptr<store_backend> open_sqlite_store(const std::filesystem::path& file, bool create);
std::unique_ptr<store_backend> open_postgres_store(const std::string& url, const std::string& name,
                                                   bool create);

/// Both throw `usage_error`. The second takes the job, and upgrades the store.
job_record require_job(store_backend* backend, const job_store& store, const std::string& id);
void require_idle(store_backend& backend, const job_record& job);

job_status read_status(store_backend& backend, const job_record& job);

[[noreturn]] void refuse_upgrade(std::string_view store_name);

/// Throws `store_error` for a format that is newer than this library's.
void check_format_version(std::int64_t version, std::string_view store_name);

} // namespace reprise::detail
