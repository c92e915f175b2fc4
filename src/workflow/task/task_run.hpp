// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_state.hpp"
#include "workflow/task/task_progress.hpp"

namespace reprise::detail {

/// Takes one claimed task as far as it can go, storing as it goes.
class task_run {
public:
    task_run(job_state& job, task_record task) : job_(&job), task_(std::move(task)) {}

    /// Returns whether the task failed, or nothing if it has not ended: it was queued again,
    /// parked, or left for a later run of the job.
    asio::awaitable<std::optional<bool>> run();

    const job_store& store() const noexcept { return job_->where; }

    // In task_answers.cpp: for the steps that judge a model's answers.

    /// Those that the step may take in place of a call, the likeliest first.
    asio::awaitable<std::vector<stored_answer>> answers_for(const step_context& asking,
                                                            std::string digest);
    /// It is stored with whatever is stored next.
    void keep_answer(std::string_view step, std::string digest, std::string text, bool passed);
    void note_verdict(stored_answer judged, bool passed);
    void note_odd_format(std::string_view step);
    text::json_view attachments_of(std::string_view step) const;

    /// For a step, or a part of one, from whose output a secret was taken. `what` names it.
    void note_redaction(std::string_view step, std::string_view what);
    /// That name, or else empty. The step may be one of setup.
    std::string_view redaction_in(std::string_view step) const;

    /// Stores a value for a step that is under way, so that it outlasts a crash.
    asio::awaitable<void> keep_scratch(std::string_view step, std::string name, json::value value);
    /// The same, but it is stored only with whatever is stored next.
    void set_scratch(std::string_view step, std::string_view name, json::value value);
    text::json_view scratch_of(std::string_view step) const;

    /// A map that lasts as long as the item's workspace does. Null if it has none.
    json::object* workspace_notes(std::string_view name);

    /// In a graph: what the task's `finally` gets in place of its value.
    void keep_for_finally(json::value value);

private:
    friend class parked_tasks;
    friend class reprise::step_context;
    class step_journal;
    class item_journal;

    // In task_run.cpp: the task as a whole.
    std::span<const step> steps() const;
    std::optional<std::string> objection() const;
    asio::awaitable<outcome<void>> run_whole(int run_number);
    asio::awaitable<bool> run_steps();
    bool is_one_of_many() const noexcept;
    /// Sets the task aside, unless the unexplained 403 has proved to be its own.
    asio::awaitable<void> weigh_forbidden(const step& one, step_ending& ending);
    asio::awaitable<outcome<void>> weigh_failure(int run_number);
    asio::awaitable<void> end();
    asio::awaitable<void> save(bool to_back_of_queue = false);
    void suspend_unless_free();
    static void add_attempts(store_backend& store, const task_record& task,
                             std::span<const stored_attempt> attempts);

    // In step_run.cpp: one step.
    /// Leaves the task for its batch, or else records why its request cannot be made.
    asio::awaitable<void> park(const step& one, step_journal& journal);
    asio::awaitable<step_ending> run_step(const step& one, std::string key);
    asio::awaitable<outcome<json::value>> run_attempt(const step& one, const step_action& action,
                                                      std::string_view key, attempt current);
    asio::awaitable<outcome<json::value>> run_repair(const step_action& action,
                                                     std::string_view key, attempt failed);
    retry_policy policy_with_repairs(const step& one, std::string_view key);
    void count_as_spent(const token_usage& usage);
    trace_scope trace_of(const step& one) const;

    // In phase_run.cpp.
    asio::awaitable<step_ending> run_phase_step(const step& one);
    asio::awaitable<outcome<json::value>> run_member(const step& member, std::string key);

    // In step_checks.cpp.
    asio::awaitable<step_ending> run_with_checks(const step& one);
    asio::awaitable<step_ending> run_unchecked(const step& one);
    asio::awaitable<step_ending> run_checked(const step& one);
    asio::awaitable<step_ending> run_in_setups_time(const step& one, time_point began);

    // In task_workspace.cpp.
    item_workspace* workspace() const noexcept;
    json::value place() const;
    asio::awaitable<void> list_kept_work();
    asio::awaitable<bool> open_place();
    asio::awaitable<bool> run_steps_apart();
    /// Runs an action so that, if it is interrupted, the item's place can be put back.
    asio::awaitable<outcome<json::value>> act(const step_action& action, step_context& context);
    asio::awaitable<outcome<json::value>> act_from_mark(const step_action& action,
                                                        step_context& context);
    asio::awaitable<void> leave_place();

    // In task_answers.cpp.
    /// Whether rules may have changed since the step's answers failed.
    bool may_judge_again(std::string_view step) const;
    bool may_recall(const step& one, std::string_view key) const;
    asio::awaitable<std::optional<json::value>> recall(const step& one, std::string_view key);
    static void save_answers(store_backend& store, std::span<const stored_answer> answers);

    // In task_waits.cpp.
    /// Waits for the next attempt, and meanwhile leaves the slot to another task if it may.
    asio::awaitable<void> back_off(std::string_view step_name, time_point due);
    /// Sends the task to the back of the queue. It must then be left.
    asio::awaitable<void> set_aside(trace_scope trace, std::string reason);
    /// Throws `loop_suspended` if the failure is for want of money or is the machine's, so that no
    /// attempt is spent on it.
    void leave_for_shortage(const failure& error);
    /// Then this queues the task again, and has fewer run at once or stops the job.
    asio::awaitable<void> meet_shortage();
    std::optional<service_failure> suspicion_of(const step& one, const failure& cause) const;
    /// Sets the task aside, and throws `loop_suspended`, if the step ended so for an outage.
    asio::awaitable<void> weigh_outage(const step& one, const step_ending& ending);

    job_state* job_;
    task_record task_;
    std::vector<stored_attempt> unstored_; // Beside a winner; they go in with its output.
    std::vector<stored_answer> unstored_answers_;
    std::optional<step_ending> raised_;
    const step* raised_in_ = nullptr;
    std::unique_ptr<step> own_step_; // One that is not in the definition.
    int acting_ = 0;
    item_action action_ = item_action::dead_letter;
    std::optional<failure> shortage_;
    bool suspended_ = false;
};

} // namespace reprise::detail
