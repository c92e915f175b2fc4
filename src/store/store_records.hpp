// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/task_progress.hpp"

#include <optional>

/// What the scheduler keeps in a store. Enumerations are stored as their numbers, so they may only
/// be added to.
namespace reprise::detail {

enum class job_stage : std::uint8_t { setup, items, reduce, finished };

enum class task_state : std::uint8_t {
    queued,
    parked, ///< Waits for a provider's batch.
    ended,
};

/// The part of a job that changes as it runs.
struct job_standing {
    job_stage stage = job_stage::setup;
    std::string stop_cause;
};

struct job_record {
    std::int64_t number = 0;
    std::string id;
    std::string name;
    std::string source;
    wall_time created_at;
    job_standing standing;
};

/// A task that was running on so many workers as they died runs alone, so that the next death can
/// be laid at its door; after that death it fails. The indexes of PostgreSQL hold the first number.
inline constexpr int crashes_until_alone = 2;
inline constexpr int crashes_until_failed = 3;

/// One unit of the queue: the setup, an item, the reduce, or a task of a graph.
struct task_record {
    std::int64_t number = 0;
    job_stage stage = job_stage::items;
    std::string kind;   ///< Of a task in a graph.
    bool listed = true; ///< Whether it counts as an item, and has a line among the results.

    task_state state = task_state::queued;
    int round = 1;
    int crashes = 0;  ///< Leases that ran out on it since it was last saved.
    std::string step; ///< Where it is parked, or failed.
    task_progress progress;
    item_result result; ///< Holds the id and the item from the start.
    std::string cause;
    std::string cause_id;
    bool dead = false;
    token_usage usage; ///< Of the attempts that succeeded.
    wall_time started_at;
    wall_time ended_at;
    std::vector<stored_attempt> attempts;
};

/// What saving a task writes. It owns all of it, and is far smaller than the task.
struct task_row {
    explicit task_row(const task_record& task);

    std::int64_t number;
    job_stage stage;
    task_state state;
    item_status status;
    bool listed;
    bool dead;
    int round;
    token_usage usage;
    wall_time started_at;
    wall_time ended_at;
    std::string step, cause_id, cause, error;
    std::string recovery, progress, output; ///< As JSON.

    /// The outputs that have changed, by step, as JSON. An empty one is erased.
    std::vector<std::pair<std::string, std::string>> outputs;

    std::int64_t reused = 0;
    std::int64_t outdated = 0;
    bool has_totals;
};

/// Which tasks of a job to read, in the order of their numbers.
struct task_filter {
    job_stage stage = job_stage::items;
    std::optional<task_state> state;
    std::optional<std::int64_t> number;
    std::string step;
    std::optional<letter_choice> letters;
    std::int64_t after = 0;
    std::int64_t limit = INT64_MAX;
    bool with_attempts = false;
    bool with_outputs = true; ///< Those of its steps.
};

/// All of a stage's tasks, each with all that it has.
inline task_filter whole_tasks(job_stage stage = job_stage::items) {
    task_filter all;
    all.stage = stage;
    all.with_attempts = true;
    return all;
}

/// Which queued tasks to claim.
struct task_claim {
    job_stage stage = job_stage::items;
    std::int64_t after_position = 0;
    std::int64_t limit = 0;
    bool idle = false; ///< The claimant runs nothing, and so can take a task that must run alone.
};

/// A task of a graph whose descendants, or whose `finally`, are still to end.
struct family_record {
    std::int64_t parent = 0;
    std::int64_t open_children = 0;
    bool finally_due = false;
};

/// The request that an answer is to, and who asked it.
struct answer_key {
    std::string digest;
    std::string item;
    std::string step;
    std::string schema{}; ///< As `job_outline::schema_of` has it. Format 2 has left it empty.
};

/// The `answer_key::item` of a task. An id may be longer than an index takes.
std::string asker_of(const task_record& task);

/// What a model wrote, kept so that it need not be paid for again.
struct stored_answer {
    enum class source : std::uint8_t {
        own,
        offered, ///< It came from another job, and no item has taken it yet.
        taken,
        forgotten, ///< Only within the transaction that removes it.
    };

    std::int64_t number = 0; ///< Zero until it is stored.
    answer_key key;
    std::string text;
    bool passed = false; ///< When it was last judged.
    source from = source::own;
};

/// How many of a job's attempts and answers have gone, and which other jobs have lost answers.
struct removed_rows {
    std::int64_t attempts = 0;
    std::int64_t answers = 0;
    std::vector<std::string> other_jobs{};
};

/// Sums of a job's claims on its cost limit, in nanodollars.
struct claimed_cost {
    std::int64_t all = 0;  ///< With what is spent.
    std::int64_t live = 0; ///< Held by those who are still at work, and so will settle.
};

json::object attempt_to_json(const attempt_record& record);
attempt_record attempt_from_json(const json::value& stored);

} // namespace reprise::detail
