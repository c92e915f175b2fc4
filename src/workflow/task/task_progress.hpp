// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_result.hpp>
#include <reprise/workflow/step.hpp>

#include "retry/failure/failure_facts.hpp"
#include "store/store_records.hpp"
#include "text/json_view.hpp"

/// Changes to a task as it goes through its steps. Plain code: the caller stores the result.
///
/// `task_record::progress` holds `outputs` (of the finished steps, by name), `recovery` (by step),
/// `runs` (the item's failed whole runs), `failure` (the last), `stale` (steps that were mended
/// after they had run), `spawned` (tasks to add), the sets of steps `reused`, `odd_formats`,
/// `redacted` and `online` (batch steps whose time ran out), `parked_as` (the digest of its request
/// then), and `alone_at` (the count of completed items when it last met a shortage with no task
/// beside it), `scratch` (what the steps that are under way keep, by step), `workspace` (the item's
/// place, with the `ending` of its steps and whether it is `merged`), `kept` (as in its result) and
/// `for_finally`.
namespace reprise::detail {

/// The step of setup, if there is one, whose output is the job's items.
inline constexpr const char* input_step_name = "map.input";

/// Thrown to leave a task that will be taken up again.
struct loop_suspended {};

/// How a step's attempts ended.
struct step_ending {
    enum class kind : std::uint8_t { produced, skipped, kept_last, raised };

    kind how = kind::produced;
    json::value output;
    std::optional<failure> cause;
    std::string error; ///< For the result.

    /// Every model's failure `is_blocking`: no fault of the item's, and no use going on.
    bool blocks_job = false;

    std::optional<time_point> last_began{}; ///< Of the attempts that this run of the task has made.
    bool is_fallback = false;
};

/// The ending of a step that gave up, with no fallback to take.
step_ending ending_of(const step& given_up, const refine_exhausted_error& exhausted,
                      exhaustion action);

/// The ending of a step that is not run again, since it seems to kill its workers.
step_ending ending_of_crashes(const step& given_up, int crashes);

/// The exhaustion action of the policy that governs `last`.
exhaustion action_for(const retry_policy& policy, const failure& last);

/// Whether the attempt after `failed` is told of it.
bool is_fed_back(const retry_policy& policy, const failure& failed);

/// Whether an item that reaches the step is parked for a batch.
bool runs_as_batch(const step& one) noexcept;

/// The same for one task, which may have left the batch when its time ran out.
bool goes_to_batch(const task_record& task, const step& one);

/// Whether the stored attempts of a step leave it no other.
bool has_given_up(const task_record& task, const step& one);

text::json_view progress_view(const task_record& task, std::string_view name);
json::object& progress_part(task_record& task, std::string_view name);
const json::value* stored_output(const task_record& task, std::string_view step_name);

json::object& scratch_part(task_record& task, std::string_view key);
void drop_scratch(task_record& task, std::string_view key);

/// Where a step's output is stored until its checks have passed.
std::string unchecked_key(std::string_view step_name);

/// The failed attempts of a step in the task's present round.
std::vector<attempt_record> attempts_of(const task_record& task, std::string_view step_name);

/// Adds the step's history to the result's `_recovery`, if it needed any.
void note_recovery(task_record& task, const step& ended, std::string_view key, bool succeeded,
                   wall_time now);

/// Whether `key` is the step's name, or that of a member of it.
bool is_part_of(std::string_view key, std::string_view step_name) noexcept;

/// Whether `retry_dead_letters` has taken the task up since it last ended.
bool is_retried_letter(const task_record& task);

/// The failure that the step is told of when a dead letter is retried; empty otherwise.
std::string inherited_context(const task_record& task, std::string_view step_name);

/// Notes in which step, and for what cause, the task failed or was exhausted.
void note_cause(task_record& task, const std::string& step_name, const failure& cause);

void mark_failed(task_record& task, const std::string& step_name, const step_ending& ending);

/// Queues an ended task again with fresh counts: from its first step, or from the one that failed.
void reopen(task_record& task, bool from_first_step);

/// The same for a dead letter or an exhausted item, whose failed step is then told why it failed.
void reopen_letter(task_record& task, bool keep_finished);

} // namespace reprise::detail
