// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/attempt_record.hpp>
#include <reprise/usage_error.hpp>

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace reprise {

/// The store cannot be opened, read or written.
class store_error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The ways in which an item can end.
enum class item_status : std::uint8_t {
    completed,
    exhausted, ///< Kept by `return_last`; its output is not valid.
    skipped,
    failed,
    dropped, ///< A task of a graph that failed.
};

/// The enumerator's name.
std::string_view to_string(item_status status) noexcept;

/// How one item ended.
struct item_result {
    std::string id;                              ///< Its `id` field, or its position from 1.
    item_status status = item_status::completed; ///< How it ended.
    json::value item;                            ///< As it was given.
    json::value output;                          ///< The last step's.
    std::string error;                           ///< Empty if it completed.
    json::object recovery;                       ///< Empty if no step needed any.

    /// For each step that has sent files, a list of their `path` and `sha256`.
    json::object attachments{};
    std::vector<std::string> reused{}; ///< The steps whose output is from a stored answer.
    bool redacted = false;             ///< A secret was taken from what one of its steps gave.

    /// The branches, refs and worktrees that hold work of the item which was not merged.
    std::vector<std::string> kept{};

    /// The output of each step that has finished, in their order. Empty in a job of one step.
    json::object steps{};

    /// The steps whose output was cut at its limit, or had bytes that are not UTF-8.
    std::vector<std::string> altered{};

    /// False if its job cannot succeed with it: it has failed, is `exhausted` at a step that does
    /// not accept that, or is a task of a graph that was `skipped`.
    bool is_accepted = true;

    /// Each is `{"field", "text", "start", "end", "snapped"}`, as in `quote`. If several steps have
    /// any, a field has its step's name and a dot before it.
    json::array quotes{};

    json::object probabilities{};       ///< By field, named in the same way.
    std::vector<std::string> amended{}; ///< The steps whose output a person has corrected.
    std::int64_t times_amended = 0;     ///< By so many calls of `amend_job`.

    /// The least of `probabilities`, if there are any.
    std::optional<double> least_probability() const;
};

/// `{"id", "status", "item", "output", "steps"?, "altered"?, "error"?, "_recovery"?,
/// "quotes"?, "probabilities"?, "amended"?, "attachments"?, "reused"?, "redacted"?, "kept"?}`,
/// without a line break.
std::string to_json_line(const item_result& result);

/// An item's `error`, or a text that quotes one, without the name of the exception that is there
/// for programs. A name that the policy chose stays.
std::string error_for_people(std::string_view error);

/// A failed attempt as the store holds it. Its `failed_at` is on the `calendar_clock`.
struct stored_attempt {
    std::string step;      ///< A phase's member is `PHASE/MEMBER`.
    int round = 1;         ///< Rises when the item, or the step that stopped its job, starts again.
    attempt_record record; ///< Its number, its failure and the wait that followed.
    duration took{};       ///< Zero for a record of a batch, and for one that ran beside another.
    bool fed_back = false; ///< Whether its message became the next attempt's `failure_context`.
};

/// The step, the kind and the message, without the item's id and any number: equal for failures of
/// one cause.
std::string describe_cause(const stored_attempt& failed, std::string_view item_id);

/// All that is stored about an ended item.
struct item_history {
    item_result result;                   ///< How it ended.
    std::vector<stored_attempt> attempts; ///< Those that failed.
    wall_time started_at;                 ///< When its first step began.
    wall_time ended_at;                   ///< When its result was stored.
    token_usage usage;                    ///< Of the attempts that succeeded.
    bool is_dead_letter = false;          ///< Whether it waits for a retry.

    /// For each time that it was amended, the outputs that it had before, by step.
    json::array before_amendments{};
};

/// An item that failed, and waits for `retry_dead_letters`.
struct dead_letter {
    std::string id;                       ///< The item's.
    json::value item;                     ///< As it was given.
    std::string step;                     ///< The one that failed.
    std::string error;                    ///< Why, in words.
    std::string cause_id;                 ///< That of its `failure_cause`.
    std::vector<stored_attempt> attempts; ///< The failed attempts of all its steps.
};

/// `{"id", "item", "step", "error", "cause", "attempts"}`, without a line break.
std::string to_json_line(const dead_letter& letter);

/// Failures that differ only in ids and numbers.
struct failure_cause {
    std::string id;          ///< Eight hexadecimal digits.
    std::string description; ///< What the failures have in common.
    std::int64_t count = 0;  ///< The items that have it.
    std::string example;     ///< The error of the first such item.
};

/// Chooses dead letters. What is empty does not narrow the choice.
class letter_choice {
public:
    /// Chooses all.
    letter_choice();

    std::string item_id;    ///< Only this item's.
    std::string cause_id;   ///< Only those of this `failure_cause`.
    bool exhausted = false; ///< Exhausted items too, though they are not dead letters.
};

/// The items of a job, by status.
struct item_counts {
    std::int64_t total = 0;     ///< Ended or not.
    std::int64_t completed = 0; ///< With a valid output.
    std::int64_t exhausted = 0; ///< Kept by `return_last`.
    std::int64_t skipped = 0;   ///< Skipped.
    std::int64_t failed = 0;    ///< Dropped tasks too.

    /// Those that have a result.
    std::int64_t ended() const noexcept { return completed + exhausted + skipped + failed; }

    /// Those that have none yet.
    std::int64_t pending() const noexcept { return total - ended(); }

    /// Adds to the count of one status, and not to `total`.
    void add(item_status status, std::int64_t count) noexcept;
};

/// A process that holds a lease on a job of a shared store.
struct worker_status {
    std::string host;         ///< Its machine's name.
    std::int64_t process = 0; ///< Its process id there.
    std::int64_t tasks = 0;   ///< Those that it has claimed.
    duration lease_left{};    ///< Zero once it has run out.
};

/// Why a job has stopped itself. The store keeps the number.
enum class stop_kind : std::uint8_t {
    none,
    other,      ///< Such as an output that cannot be written, or a batch that cannot be sent.
    cost_limit, ///< It has reached its `max_cost`.
    failures,   ///< Failed items have reached a limit of its `error_policy`.
    step,       ///< A step has failed that the job cannot do without.
    blocked,    ///< No item could pass, as with an invalid key or exhausted quota.
    outage,     ///< A service has been down for longer than `max_outage`.
    machine,    ///< This machine cannot run even one step.
};

/// A job's status.
struct job_status {
    std::string id;                    ///< As in `job_options`.
    std::string name;                  ///< As in `job_definition`.
    wall_time created_at;              ///< When it was first run.
    bool running = false;              ///< Some process is working on it.
    bool finished = false;             ///< It has been through all its stages.
    std::string stop_cause;            ///< Why it last stopped itself, if it did.
    item_counts items;                 ///< Its items, by status.
    std::int64_t dead_letters = 0;     ///< Those that wait for a retry.
    token_usage usage;                 ///< Of all attempts.
    std::vector<failure_cause> causes; ///< Of failed and exhausted items, the most common first.

    std::vector<worker_status> workers; ///< Empty unless the store is shared.
    bool detached = false;              ///< It waits for its first worker.

    bool paused = false; ///< Its last run had a `job_options::limit`.

    token_usage failed_usage{};       ///< The part of `usage` that failed attempts took.
    std::optional<double> max_cost{}; ///< Its limit, in dollars.
    double counted_cost = 0;   ///< Against that limit, with the worst case of what is not settled.
    std::int64_t reused = 0;   ///< Stored answers that were taken in place of a call.
    std::int64_t outdated = 0; ///< Items that ended before a prompt, a schema or the steps changed.

    std::vector<std::string> kept{}; ///< All that is in `item_result::kept` of the ended items.

    stop_kind stopped_for = stop_kind::none; ///< The kind of `stop_cause`.

    /// The exhausted and skipped items that are not `item_result::is_accepted`.
    std::int64_t unaccepted = 0;

    /// @{
    /// What the models and agents of setup and of reduce have answered, by step.
    json::object setup{};
    json::object reduce{};
    /// @}

    bool reduce_is_stale = false; ///< Results have changed since the reduce ran.

    /// `running`, `finished`, `stopped`, `detached`, `paused` or `interrupted`.
    std::string_view state() const noexcept;

    /// Whether it has finished, and every item is accepted.
    bool success() const noexcept {
        return finished && stop_cause.empty() && items.failed + unaccepted == 0;
    }
};

/// The status as one line of JSON, without a line break.
std::string to_json_line(const job_status& status);

} // namespace reprise
