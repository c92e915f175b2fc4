// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/attempt_record.hpp>
#include <reprise/usage_error.hpp>

#include <stdexcept>
#include <string>
#include <vector>

namespace reprise {

/// The store cannot be opened, read or written.
class store_error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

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
    std::string id;
    item_status status = item_status::completed;
    json::value item;
    json::value output;    ///< The last step's.
    std::string error;     ///< Empty if it completed.
    json::object recovery; ///< Empty if no step needed any.
};

/// `{"id", "status", "item", "output", "error"?, "_recovery"?}`, without a line break.
std::string to_json_line(const item_result& result);

/// A failed attempt as the store holds it. Its `failed_at` is on the `calendar_clock`.
struct stored_attempt {
    std::string step;
    int round = 1; ///< Rises when the item, or the step that stopped its job, starts afresh.
    attempt_record record;
    duration took{};       ///< Zero for a record of a batch.
    bool fed_back = false; ///< Whether its message became the next attempt's `failure_context`.
};

/// The step, the kind and the message, without the item's id and any number: equal for failures of
/// one cause.
std::string describe_cause(const stored_attempt& failed, std::string_view item_id);

/// All that is stored about an ended item.
struct item_history {
    item_result result;
    std::vector<stored_attempt> attempts; ///< Those that failed.
    wall_time started_at;
    wall_time ended_at;
    token_usage usage; ///< Of the attempts that succeeded.
    bool is_dead_letter = false;
};

/// An item that failed, and waits for `retry_dead_letters`.
struct dead_letter {
    std::string id;
    json::value item;
    std::string step; ///< The one that failed.
    std::string error;
    std::string cause_id;
    std::vector<stored_attempt> attempts;
};

/// `{"id", "item", "step", "error", "cause", "attempts"}`, without a line break.
std::string to_json_line(const dead_letter& letter);

/// Failures that differ only in ids and numbers.
struct failure_cause {
    std::string id; ///< Eight hexadecimal digits.
    std::string description;
    std::int64_t count = 0;
    std::string example; ///< The error of the first such item.
};

/// Chooses dead letters. What is empty does not narrow the choice.
class letter_choice {
public:
    letter_choice();

    std::string item_id;
    std::string cause_id;
};

struct item_counts {
    std::int64_t total = 0;
    std::int64_t completed = 0;
    std::int64_t exhausted = 0;
    std::int64_t skipped = 0;
    std::int64_t failed = 0; ///< Dropped tasks too.

    std::int64_t ended() const noexcept { return completed + exhausted + skipped + failed; }
    std::int64_t pending() const noexcept { return total - ended(); }
    void add(item_status status, std::int64_t count) noexcept;
};

/// A process that holds a lease on a job of a shared store.
struct worker_status {
    std::string host;
    std::int64_t process = 0;
    std::int64_t tasks = 0; ///< Those that it has claimed.
    duration lease_left{};  ///< Zero once it has run out.
};

/// Where a job stands.
struct job_status {
    std::string id;
    std::string name;
    wall_time created_at;
    bool running = false;
    bool finished = false;
    std::string stop_cause; ///< Why it last stopped itself, if it did.
    item_counts items;
    std::int64_t dead_letters = 0;
    token_usage usage;                 ///< Of all attempts.
    std::vector<failure_cause> causes; ///< Of failed and exhausted items, the commonest first.

    std::vector<worker_status> workers;
    bool detached = false; ///< It waits for its first worker.

    /// `running`, `finished`, `stopped`, `detached` or `interrupted`.
    std::string_view state() const noexcept;

    /// Whether it has finished, and no item failed.
    bool success() const noexcept { return finished && stop_cause.empty() && items.failed == 0; }
};

std::string to_json_line(const job_status& status);

} // namespace reprise
