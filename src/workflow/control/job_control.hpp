// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/control/capacity.hpp"
#include "workflow/control/failure_limits.hpp"
#include "workflow/control/service_health.hpp"
#include "workflow/task/step_outcome.hpp"

namespace reprise::detail {

/// What the scheduler may do now.
struct admission {
    int tasks = 0;           ///< So many may start.
    bool is_probing = false; ///< A service is down, so that is one at most.

    /// Then: when the next probe is due; empty while one is under way.
    std::optional<time_point> next_probe;
};

/// What earlier runs of a job have left for this one.
struct job_memory {
    item_counts counts;
    item_counts counts_at_resume;                      ///< The limits on failures count from these.
    std::map<std::string, time_point> last_answered{}; ///< By step.
    std::optional<outage> last_outage{};
};

/// The only code that stops a job, or judges whose fault a failure is. It has no I/O and no clock:
/// the engine tells it what has happened, and carries out what it says.
///
/// After a call that can free a slot or decide a task, the engine asks for `take_verdicts`.
class job_control {
public:
    /// `job` must outlive it. `show_time` words a moment for a message.
    job_control(const job_definition& job, bool is_resumed,
                std::function<std::string(time_point)> show_time);

    void remember(job_memory memory);

    /// As the items begin to run, in each run of the job.
    void on_first_items(time_point now);

    // For the scheduler.

    admission next(time_point now) const;
    int running() const noexcept { return slots_.running(); }
    void on_task_start(const task_record& task);
    void on_task_left(task_id task);

    /// Whether tasks are running, and all of them are undecided.
    bool only_undecided() const noexcept;

    /// Then: no task is left to start.
    void on_queue_empty();

    /// This worker has no more to do in the stage.
    void on_stage_left() noexcept { health_.forget_outage(); }

    // For the tasks.

    /// Judges a failed attempt, repair or fallback before it is recorded. Unless that is the task's
    /// `own_fault`, it is not recorded, and so costs no attempt.
    verdict on_attempt_failure(task_record& task, const failure& error);

    /// An attempt of a step, or of the part of one with that key, has ended.
    void on_attempt(std::string_view key, bool succeeded) { health_.on_attempt(key, succeeded); }

    /// Judges a recorded failure of a task of a graph, whose retry waits behind the whole queue.
    /// `requeue` gives it fresh counts.
    verdict on_retry_queued(const task_record& task, const step& one, const failure& error,
                            time_point now);

    /// Tells how a step has ended, whose last attempt in this run `began` then, and asks whether
    /// its service is to blame. It gives `own_fault`, `undecided` or `requeue`.
    verdict on_step_end(const task_record& task, const step& one, const step_outcome& ended,
                        time_point now);

    /// Asks what it means for the job that the task has given up on a step. It gives `own_fault`,
    /// `stop_job` or `fail_job`.
    verdict on_give_up(const task_record& task, const step& one, const gave_up& ended);

    /// Before the ended task is stored.
    void on_task_end(const task_record& task, item_action action);

    /// The job's counts have changed. With many workers they are those of all.
    void on_counts(const item_counts& counts);

    /// Returns whether the task gives up its slot for the backoff. If so, call `on_backoff_over`.
    bool on_backoff(task_id task, std::string_view key, duration wait,
                    const std::function<std::size_t()>& size_of_task);
    void on_backoff_over(task_id task) { slots_.ask_for_slot(task, verdict::own_fault); }

    /// The tasks that have waited and now have a slot again, with the verdicts on the undecided.
    task_verdicts take_verdicts();
    bool has_verdicts() const noexcept { return health_.has_verdicts(); }

    bool try_exclude_others() noexcept { return slots_.try_exclude_others(); }
    void admit_others() noexcept { slots_.admit_others(); }

    /// @{
    /// Until when an agent or a model is not to be called.
    void hold(const std::string& service, time_point until) { health_.hold(service, until); }
    time_point held_until(std::string_view service) const { return health_.held_until(service); }
    /// @}

    // For batches.

    /// Judges a record that was given up. It gives `own_fault` or `requeue`.
    verdict on_record_failure(const step& one, const failure& error);

    /// A step's rounds have ended, for this error if there is one.
    void on_rounds_end(const step& one, const std::optional<failure>& error);

    // For the job as a whole.

    /// Something other than a task keeps the job from going on, such as its output, or another
    /// worker that has stopped it.
    void on_obstacle(std::string message) { stop(stop_kind::other, std::move(message)); }

    /// Once it is set, no task starts. Those that run go on until they end, or would retry.
    const std::optional<stop_cause>& stopped() const noexcept { return stopped_; }
    bool reached_failure_limit() const noexcept { return limits_.is_reached(); }

    /// When the latest call began that the step's service has answered.
    time_point last_answered(std::string_view step) const { return health_.last_answered(step); }

    const std::optional<outage>& current_outage() const noexcept {
        return health_.current_outage();
    }

private:
    void stop(stop_kind kind, std::string message);
    void stop_if_outage_is_too_long();
    bool is_one_of_many(const task_record& task) const noexcept;
    std::optional<service_failure> suspicion_of(const task_record& task, const step& one,
                                                const failure& error, time_point now) const;
    verdict judge(const service_failure& failed);

    const job_definition* job_;
    std::function<std::string(time_point)> show_time_;
    service_health health_;
    failure_limits limits_;
    capacity slots_;
    item_counts counts_;
    std::optional<outage> remembered_outage_;
    std::set<task_id> short_of_resources_; // Each counts once, however many of its parts fail.
    std::optional<failure> batch_blocked_by_;
    std::optional<stop_cause> stopped_;
};

} // namespace reprise::detail
