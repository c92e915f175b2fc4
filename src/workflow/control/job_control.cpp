// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/job_control.hpp"

#include "retry/failure/failure_facts.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"
#include "workflow/control/service_failures.hpp"
#include "workflow/task/step_keys.hpp"

namespace reprise::detail {

job_control::job_control(const job_definition& job, bool is_resumed,
                         std::function<std::string(time_point)> show_time)
    : job_(&job), show_time_(std::move(show_time)), health_(job, is_resumed), limits_(job),
      slots_(job) {}

void job_control::remember(job_memory memory) {
    counts_ = memory.counts;
    limits_.counts_at_resume = memory.counts_at_resume;
    remembered_outage_ = std::move(memory.last_outage);
    for (const auto& [step, began] : memory.last_answered) {
        health_.on_answer(step, began);
    }
}

void job_control::on_first_items(time_point now) {
    limits_.on_first_items(counts_);
    // Only a time that the service has named outlasts a run.
    if (const auto& last = remembered_outage_;
        last && last->retry_after > now && job_->errors.max_outage && counts_.pending() > 0) {
        health_.begin_outage({0, last->step, trouble::outage, service_failure::evidence::proof, now,
                              now, last->reason, last->retry_after});
        stop_if_outage_is_too_long();
    }
}

admission job_control::next(time_point now) const {
    admission may{stopped_ ? 0 : slots_.free(), false, std::nullopt};
    if (const auto& down = health_.current_outage()) {
        may.is_probing = true;
        may.next_probe = health_.probe == 0 ? std::optional(down->next_probe) : std::nullopt;
        may.tasks = may.next_probe && now >= *may.next_probe ? std::min(may.tasks, 1) : 0;
    }
    return may;
}

void job_control::on_task_start(const task_record& task) {
    slots_.on_start(task.crashes >= crashes_until_alone);
    limits_.on_start(task);
    health_.probe = health_.current_outage() ? task.number : health_.probe;
}

void job_control::on_task_left(task_id task) {
    slots_.on_leave(task);
    short_of_resources_.erase(task);
    health_.probe = health_.probe == task ? 0 : health_.probe;
}

bool job_control::only_undecided() const noexcept {
    return running() > 0 && std::cmp_equal(running(), health_.undecided());
}

void job_control::on_queue_empty() {
    // Items that wait for a batch have got past the steps before it.
    const std::int64_t parked =
        std::ranges::any_of(job_->steps, runs_as_batch) ? counts_.pending() - running() : 0;
    if (const auto failed =
            health_.on_queue_empty(counts_.completed + std::max<std::int64_t>(parked, 0))) {
        stop(stop_kind::blocked, text::concat("Step '", failed->step, "': ", failed->reason));
    }
}

verdict job_control::on_attempt_failure(task_record& task, const failure& error) {
    if (error.code == failure_code::cost_limit) {
        stop(stop_kind::cost_limit, error.message);
        return verdict::stop_job;
    }
    const bool is_alone = slots_.taken() == 1;
    const auto& alone_at = task.progress.alone_at;
    // Twice out of memory with nothing beside it, while others completed: it is the item's size.
    if (error.scope != failure_scope::machine ||
        (error.code == failure_code::out_of_memory && is_alone && alone_at &&
         *alone_at < counts_.completed)) {
        return verdict::own_fault;
    }
    if (short_of_resources_.insert(task.number).second) {
        task.progress.alone_at = is_alone ? counts_.completed : alone_at;
        if (slots_.on_shortage() >= (is_one_of_many(task) ? 3 : 1)) {
            stop(stop_kind::machine, "this machine cannot run even one step: " + error.message);
        }
    }
    return verdict::requeue;
}

verdict job_control::on_retry_queued(const task_record& task, const step& one, const failure& error,
                                     time_point now) {
    auto failed = suspicion_of(task, one, error, now);
    // With fresh counts it would never get as far as its other models.
    if (!failed || settings_of(one.policy).alternatives > 0) {
        return verdict::own_fault;
    }
    failed->will_retry = true;
    return judge(*failed);
}

verdict job_control::on_step_end(const task_record& task, const step& one,
                                 const step_outcome& ended, time_point now) {
    const auto* done = std::get_if<produced>(&ended);
    const auto* lost = std::get_if<gave_up>(&ended);
    if (done != nullptr && done->began) {
        health_.on_answer(one.name, *done->began);
    }
    if (lost == nullptr) {
        return verdict::own_fault;
    }
    if (lost->began && shows_an_answer(lost->cause)) {
        health_.on_answer(one.name, *lost->began);
    }
    auto failed = suspicion_of(task, one, lost->cause, now);
    if (!failed || (failed->kind == trouble::forbidden && !lost->blocks_job)) {
        return verdict::own_fault;
    }
    // What an earlier process met is no news, and no ground for a verdict either.
    if (!lost->began && !attempts_of(task, one.name).empty()) {
        return verdict::requeue;
    }
    failed->began = lost->began.value_or(now);
    const verdict found = judge(*failed);
    if (found == verdict::undecided) {
        slots_.step_aside(task.number, 0);
    }
    if (stopped_) {
        health_.decide_all(verdict::requeue);
    }
    return found;
}

std::optional<service_failure> job_control::suspicion_of(const task_record& task, const step& one,
                                                         const failure& error,
                                                         time_point now) const {
    // A provider that has run a batch is neither down, nor forbids all.
    if (!is_one_of_many(task) || goes_to_batch(task, one)) {
        return std::nullopt;
    }
    const bool watches_outages = job_->errors.max_outage && !one.stops_job_if_failed &&
                                 std::cmp_greater_equal(counts_.total, service_health::few);
    return error.scope == failure_scope::unclear || (watches_outages && !is_blocking(error))
               ? as_service_failure(task, one, error, now, health_)
               : std::nullopt;
}

verdict job_control::judge(const service_failure& failed) {
    const verdict found = health_.on_failure(failed);
    if (found == verdict::stop_job) {
        stop(stop_kind::blocked, text::concat("Step '", failed.step, "': ", failed.reason));
        return verdict::requeue; // So that a resume begins with other items.
    }
    stop_if_outage_is_too_long();
    return found;
}

void job_control::stop_if_outage_is_too_long() {
    const auto& down = health_.current_outage();
    if (!down || !health_.has_waited_too_long()) {
        return;
    }
    const bool has_end = down->next_probe > down->last_failure + std::chrono::seconds(1);
    stop(stop_kind::outage,
         text::concat("the service behind step '", down->step, "' is down",
                      has_end ? " until " + show_time_(down->next_probe) + "," : "",
                      " for longer than max_outage (",
                      text::format_duration(job_->errors.max_outage.value_or(duration())),
                      "). The items are still pending; if they are at fault themselves, set "
                      "max_outage to off. ",
                      down->reason));
}

verdict job_control::on_give_up(const task_record& task, const step& one, const gave_up& ended) {
    // Among many items, `on_step_end` has found that a 403 which explains nothing is the item's.
    const bool is_own_403 = ended.cause.scope == failure_scope::unclear && is_one_of_many(task);
    const bool is_blocked = ended.blocks_job && !is_own_403;
    const bool is_vital =
        task.stage != job_stage::items ||
        (treatment_of(ended.cause.kind) == treatment::mend ? one.stops_job_if_invalid
                                                           : one.stops_job_if_failed);
    // Setup and reduce have no result in which an exhausted step would show.
    const bool is_unaccepted =
        task.stage != job_stage::items && ended.action == exhaustion::return_last &&
        !(ended.last_output.is_null() ? one.accepts_no_answer : one.accepts_invalid);
    if (!is_blocked && !is_unaccepted && (!is_vital || ended.action != exhaustion::raise)) {
        return verdict::own_fault;
    }
    stop(is_blocked ? stop_kind::blocked : stop_kind::step, ended.error);
    return task.stage != job_stage::items || (is_blocked && is_one_of_many(task))
               ? verdict::stop_job
               : verdict::fail_job;
}

void job_control::on_task_end(const task_record& task, item_action action) {
    slots_.on_task_end();
    if (task.result.status >= item_status::failed && action == item_action::stop) {
        stop(stop_kind::failures,
             text::concat("item ", task.result.id,
                          " failed, and on_item_failure is stop: ", task.result.error));
    }
    if (std::string cause = limits_.on_end(task); counts_.pending() > 1) {
        stop(stop_kind::failures, std::move(cause));
    }
}

void job_control::on_counts(const item_counts& counts) {
    counts_ = counts;
    stop(stop_kind::failures, limits_.on_counts(counts));
}

bool job_control::on_backoff(task_id task, std::string_view key, duration wait,
                             const std::function<std::size_t()>& size_of_task) {
    if (health_.is_suspect(key) || !slots_.has_room_for_backoff(wait, 0)) {
        return false;
    }
    const std::size_t bytes = std::max<std::size_t>(size_of_task(), 1);
    if (!slots_.has_room_for_backoff(wait, bytes)) {
        return false;
    }
    slots_.step_aside(task, bytes);
    return true;
}

task_verdicts job_control::take_verdicts() {
    for (const auto& [task, found] : health_.take_verdicts()) {
        slots_.ask_for_slot(task, found);
    }
    return slots_.take_resumed();
}

verdict job_control::on_record_failure(const step& one, const failure& error) {
    if (!is_blocking(error) || error.scope == failure_scope::unclear || one.fallback) {
        return verdict::own_fault;
    }
    // The job stops only once all such records are queued again, so that one resume is enough.
    batch_blocked_by_ = error;
    return verdict::requeue;
}

void job_control::on_rounds_end(const step& one, const std::optional<failure>& error) {
    const auto blocked_by = std::exchange(batch_blocked_by_, std::nullopt);
    if (const auto& cause = error ? error : blocked_by) {
        const stop_kind other = is_blocking(*cause) ? stop_kind::blocked : stop_kind::other;
        stop(cause->code == failure_code::cost_limit ? stop_kind::cost_limit : other,
             text::concat("Step '", one.name, "': ", cause->message));
    }
}

void job_control::stop(stop_kind kind, std::string message) {
    if (!stopped_ && !message.empty()) {
        stopped_ = {kind, std::move(message)};
        health_.decide_all(verdict::requeue);
    }
}

bool job_control::is_one_of_many(const task_record& task) const noexcept {
    return task.stage == job_stage::items && job_->items;
}

} // namespace reprise::detail
