// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>
#include <reprise/trace/trace_scope.hpp>

#include "store/store_records.hpp"

#include <map>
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
};

/// One connection to a database of jobs. It blocks, serves one thread at a time, and throws
/// `store_error`. After `open_job` or `create_job`, the calls are about that job.
class store_backend {
public:
    virtual ~store_backend() = default;

    /// Runs `work` in a transaction and makes it durable; what `work` throws undoes it. A store
    /// that can lose its connection may run `work` again, but only one run counts.
    virtual void write(const std::function<void()>& work, const write_context& context) = 0;

    /// From now on the connection sees one state of the store, and does not write.
    virtual void begin_reading() = 0;

    /// Brings the store to this library's format. Without that it can only be read.
    virtual void upgrade() = 0;
    /// Null unless the store is a shared one.
    virtual worker_registry* registry() noexcept { return nullptr; }

    virtual std::vector<std::string> job_ids(bool unfinished_only) = 0;
    virtual std::optional<job_record> open_job(const std::string& id) = 0;
    /// False if the id is taken.
    virtual bool create_job(job_record& job) = 0;
    virtual void save_source(const std::string& source) = 0;

    /// Reads the standing, and keeps other workers from the job's own rows until the commit.
    virtual job_standing hold_job() = 0;
    virtual void save_standing(const job_standing& standing) = 0;

    /// Fails if the job is running. Otherwise nobody can start it until this connection closes; on
    /// a shared store, until the commit, which leaves time to enlist.
    virtual bool try_take_job() = 0;
    virtual bool is_running() = 0;

    /// Adds a task at the back of the queue and sets its number. An empty id becomes its position.
    virtual void add_task(task_record& task) = 0;
    /// A task that goes to the back, or is no longer queued, is no longer claimed.
    virtual void save_task(const task_record& task, bool to_back_of_queue) = 0;
    virtual void add_attempt(std::int64_t task, const stored_attempt& attempt) = 0;
    /// Rewrites the record of the latest attempt of that step.
    virtual void amend_attempt(std::int64_t task, const stored_attempt& attempt) = 0;

    /// Gives the step of each stored attempt the name that `new_name` has for it.
    virtual void
    rename_attempts(const std::function<std::string(const std::string&)>& new_name) = 0;

    /// Gives every item its position as its id: always, or only if two ids are equal.
    virtual void number_items(bool always) = 0;

    /// The next queued tasks that nobody has claimed, with their attempts.
    virtual std::vector<task_record> claim_tasks(const task_claim& claim) = 0;
    /// Whether such a claim may yet find a task that this connection does not itself queue.
    virtual bool may_have_more(const task_claim& claim) = 0;
    /// A position after all that is queued, and before all that will be.
    virtual std::int64_t end_of_queue() = 0;

    /// Whether any task of the stage has not ended.
    virtual bool has_open_tasks(job_stage stage) = 0;
    /// The step at which some task is parked; empty if none is.
    virtual std::string parked_step() = 0;

    /// `visit` may write to the store.
    virtual void for_each_task(const task_filter& filter,
                               const std::function<void(task_record&)>& visit) = 0;

    /// Call `hold_job` first.
    virtual std::optional<family_record> family(std::int64_t task) = 0;
    virtual void save_family(std::int64_t task, const std::optional<family_record>& family) = 0;

    /// Small named values of the job; empty if never set.
    virtual std::string note(const std::string& key) = 0;
    virtual void save_note(const std::string& key, const std::string& value) = 0;
    /// The values of those whose keys start with `folder` and a slash, in the order of the keys.
    virtual std::vector<std::string> notes_under(const std::string& folder) = 0;

    /// Until when each agent or model is not to be called. A hold is never shortened.
    virtual std::map<std::string, time_point> holds() = 0;
    virtual void extend_hold(const std::string& key, time_point until) = 0;

    /// Adds it, or if it has a number, changes whether it passed.
    virtual void save_answer(const stored_answer& answer) = 0;
    /// The item's answers to the request, the likeliest first, as they were before the call. With
    /// `takes_offered`, those of another job become its own: those that had its id, or else some
    /// other item's that none has taken.
    virtual std::vector<stored_answer> answers(const answer_key& key, bool takes_offered) = 0;
    /// Offers all that another job has, and returns whether that is any.
    virtual bool offer_answers_of(std::int64_t other_job) = 0;

    /// A claim above zero is a call's, and one below a batch step's. Call `hold_job` first.
    virtual claimed_cost claimed_cost_besides(std::int64_t claim) = 0;
    virtual void save_claim(std::int64_t claim, std::int64_t held, std::int64_t spent) = 0;
    /// For a job that nobody runs, it ends all claims. Calls that never settled have cost their
    /// worst case, and no less than `known` is spent.
    virtual void close_claims(std::int64_t known) = 0;

    /// What `remove_job` would take.
    virtual removed_rows count_rows() = 0;
    virtual void remove_job() = 0;

    /// Empties a task's attempts, but for their tokens, and returns how many there are.
    virtual std::int64_t blank_attempts(std::int64_t task) = 0;
    /// Empties what `save_task` does not write: the id and the item.
    virtual void blank_item(std::int64_t task) = 0;
    /// Removes the answers of these askers, their copies in every job, and all that this job was
    /// offered and has not taken.
    virtual removed_rows remove_answers(const std::vector<std::string>& askers) = 0;
    /// Outside a transaction: takes all that was removed out of the store's files, if it can.
    virtual void compact() {}

    /// Fills in the counts, the usage and the dead letters.
    virtual void tally(job_status& status) = 0;
    virtual std::vector<failure_cause> causes(bool dead_letters_only) = 0;
};

/// Each is null if there is no store and `create` is false.
std::unique_ptr<store_backend> open_store(const job_store& store, bool create);
std::unique_ptr<store_backend> open_sqlite_store(const std::filesystem::path& file, bool create);
std::unique_ptr<store_backend> open_postgres_store(const std::string& url, const std::string& name,
                                                   bool create);

/// Both throw `usage_error`.
job_record require_job(store_backend* backend, const job_store& store, const std::string& id);
void require_idle(store_backend& backend, const job_record& job);

/// The key of the note that repeats a task's `item_result::kept`, for the job's status.
std::string kept_note_key(std::int64_t task);

job_status read_status(store_backend& backend, const job_record& job);

/// Throws `store_error` for a format that is newer than this library's.
void check_format_version(std::int64_t version, std::string_view store_name);

} // namespace reprise::detail
