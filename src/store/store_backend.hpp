// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>

#include <optional>

namespace reprise::detail {

enum class job_stage : std::uint8_t { setup, items, reduce, finished };

enum class task_state : std::uint8_t {
    queued,
    parked, ///< Waits for a provider's batch.
    ended,
};

struct job_record {
    std::int64_t number = 0;
    std::string id;
    std::string name;
    std::string source;
    wall_time created_at;
    job_stage stage = job_stage::setup;
    std::string stop_cause;
};

/// One unit of the queue: the setup, an item, the reduce, or a task of a graph.
struct task_record {
    std::int64_t number = 0;
    job_stage stage = job_stage::items;
    std::string kind;   ///< Of a task in a graph.
    bool listed = true; ///< Whether it counts as an item, and has a line among the results.
    task_state state = task_state::queued;
    int round = 1;
    std::string step;      ///< Where it is parked, or failed.
    json::object progress; ///< The scheduler's own: finished steps and their outputs.
    item_result result;    ///< Holds the id and the item from the start.
    std::string cause;
    std::string cause_id;
    bool dead = false;
    token_usage usage; ///< Of the attempts that succeeded.
    std::vector<stored_attempt> attempts;
};

/// Which tasks of a job to read, in the order of their numbers.
struct task_filter {
    job_stage stage = job_stage::items;
    std::optional<task_state> state;
    std::optional<std::int64_t> number;
    std::string step;
    std::optional<letter_choice> letters;
    std::int64_t after = 0;
    std::int64_t limit = -1;
    bool with_attempts = false;
};

/// A task of a graph whose descendants, or whose `finally`, are still to end.
struct family_record {
    std::int64_t parent = 0;
    std::int64_t open_children = 0;
    bool finally_due = false;
};

/// One connection to a database of jobs. It blocks, serves one thread at a time, and throws
/// `store_error`. After `open_job` or `create_job`, the calls are about that job.
class store_backend {
public:
    virtual ~store_backend() = default;

    /// Everything between `begin` and `commit` becomes durable together.
    virtual void begin(bool writing) = 0;
    virtual void commit() = 0;
    virtual void roll_back() noexcept = 0;

    virtual std::vector<std::string> job_ids() = 0;
    virtual std::optional<job_record> open_job(const std::string& id) = 0;
    virtual void create_job(job_record& job) = 0;
    virtual void save_job(const job_record& job) = 0;

    /// Makes this connection the job's only runner until it closes, or its process dies.
    virtual bool try_lock_job() = 0;
    virtual bool is_job_locked() = 0;

    /// Adds a task at the back of the queue and sets its number. An empty id becomes its position.
    virtual void add_task(task_record& task) = 0;
    virtual void save_task(const task_record& task, bool to_back_of_queue) = 0;
    virtual void add_attempt(std::int64_t task, const stored_attempt& attempt) = 0;

    /// Gives every item its position as its id: always, or only if two ids are equal.
    virtual void number_items(bool always) = 0;

    /// The next queued tasks that this connection has not claimed yet, with their attempts.
    virtual std::vector<task_record> claim_tasks(job_stage stage, std::size_t limit) = 0;

    /// From now on, claims only what is added to the queue after this call.
    virtual void pass_over_queue() = 0;

    virtual void for_each_task(const task_filter& filter,
                               const std::function<void(task_record&)>& visit) = 0;

    virtual std::optional<family_record> family(std::int64_t task) = 0;
    virtual void save_family(std::int64_t task, const std::optional<family_record>& family) = 0;

    /// Small named values of the job; empty if never set.
    virtual std::string note(const std::string& key) = 0;
    virtual void save_note(const std::string& key, const std::string& value) = 0;

    /// Fills in the counts, the usage and the dead letters.
    virtual void tally(job_status& status) = 0;
    virtual std::vector<failure_cause> causes(bool dead_letters_only) = 0;
};

/// Null if there is no store and `create` is false.
std::unique_ptr<store_backend> open_store(const job_store& store, bool create);

/// Both throw `usage_error`.
job_record require_job(store_backend* backend, const job_store& store, const std::string& id);
void require_lock(store_backend& backend, const job_record& job);

job_status read_status(store_backend& backend, const job_record& job);

/// Reads the chosen tasks a page at a time, so that `visit` may write.
void change_tasks(store_backend& backend, task_filter filter,
                  const std::function<void(task_record&)>& visit);

json::object attempt_to_json(const attempt_record& record);
attempt_record attempt_from_json(const json::value& stored);

} // namespace reprise::detail
