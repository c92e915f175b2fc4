// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/records.hpp>

#include <functional>
#include <map>
#include <set>

namespace reprise::detail {

/// What a task keeps about one step, beside its output. Most steps need none of it.
struct step_marks {
    json::object recovery;      ///< As in `_recovery`.
    json::array attachments;    ///< The files that it has sent.
    json::object scratch;       ///< Until it ends.
    json::array quotes;         ///< As in the result.
    json::object probabilities; ///< The same.
    std::string redacted;       ///< Names a secret that was taken from its output.
    std::string altered;        ///< How its output differs from what its command printed.

    /// `text` or `json` for such an output that has to meet new rules; `prompt` if it answers an
    /// old one.
    std::string unjudged;

    std::int64_t reruns =
        0; ///< How often its input has changed. Each time has its own idempotency key.
    bool is_stale = false;    ///< The step was changed after it had run.
    bool is_amended = false;  ///< Its output is a person's.
    bool is_reused = false;   ///< Its output is from a stored answer.
    bool is_outdated = false; ///< The step asks something else than it did for this task.
    bool is_online = false;   ///< A batch step whose time for batches has run out.

    bool operator==(const step_marks&) const = default;
};

/// Of an item that works in a place of its own.
struct workspace_progress {
    /// How its steps have ended. Only the merge is then left.
    struct steps_ending {
        json::value output;
        std::string error;
        bool is_skipped = false;
    };

    json::object place; ///< As `item_workspace` has it.
    std::optional<steps_ending> ending;
    bool is_merged = false;
};

/// What a task has last failed with.
struct last_failure {
    std::string step;
    std::string message;
    bool is_retried = false; ///< `retry_dead_letters` has taken the task up since.
    std::string cause_id;    ///< Then, the cause that it had.
};

/// How far a task has come. A step is known by its key: its name, or `STEP/PART` for a part of one.
///
/// Each output is stored in a row of its own, and only when it changes. The rest is one JSON value.
class task_progress {
public:
    using output_map = std::map<std::string, json::value, std::less<>>;

    /// Null unless the step has finished.
    const json::value* output(std::string_view key) const;
    const output_map& outputs() const noexcept { return outputs_; }
    void set_output(const std::string& key, json::value value);
    void erase_output(const std::string& key);

    const step_marks& marks(std::string_view key) const;
    /// Valid until the marks of another step are edited.
    step_marks& edit(std::string_view key);

    /// Moves what each step has to the key that `new_key` gives, or drops it for an empty one.
    void rename_steps(const std::function<std::string(const std::string&)>& new_key);

    /// Drops all, in the store too.
    void clear();

    /// In the order in which the steps were first marked.
    std::vector<std::pair<std::string, step_marks>> marked_steps;

    std::vector<attempt_record> failed_runs; ///< Of the item as a whole.
    last_failure failure;
    std::optional<workspace_progress> workspace;
    std::optional<std::vector<std::string>> kept; ///< As in the result, once there has been any.
    json::array spawned;                          ///< The tasks to add if it ends well.
    std::optional<json::value> for_finally;       ///< In place of the task's value.
    std::string last_step; ///< That of an ended task, if the job's is now another.
    std::string parked_as; ///< The digest of its request to a batch.

    json::array before_amendments; ///< As in `item_history`.

    /// The count of completed items when it last met a shortage with no task beside it.
    std::optional<std::int64_t> alone_at;

    /// Fills in what the result shows of the marks, but for `recovery`.
    void show_in(item_result& result) const;

    /// The result's `_recovery`: that of the last step that needed any, and of several, each one's.
    json::object recovery() const;

    // The rest is for the store.

    /// Formats 1 and 2 hold the outputs in this value too. Those move to rows at the next save.
    static task_progress from_json(json::object stored);
    json::object to_json() const;

    bool has_output_rows = false;
    bool has_totals = false; ///< Its row of `totals` has counted marks, which may be gone now.

    void load_output(std::string key, json::value value);

    /// The keys of the outputs that were set or erased since the task was read or last saved.
    std::set<std::string> unsaved_outputs;

private:
    output_map outputs_;
};

} // namespace reprise::detail
