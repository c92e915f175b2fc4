// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/service_health.hpp"

namespace reprise::detail {
namespace {

/// So many tasks in a row that are forbidden stop a job.
constexpr std::size_t few_forbidden = 5;

bool limits_failures(const error_policy& errors) noexcept {
    return errors.on_item_failure == item_action::stop || !errors.continue_on_failure ||
           errors.max_failures || errors.failure_threshold || errors.breaker;
}

} // namespace

service_health::service_health(const job_definition& job, bool is_resumed)
    : most_failed_attempts_(std::max(few, 2 * static_cast<std::size_t>(job.max_parallel))),
      max_outage_(std::clamp(job.errors.max_outage.value_or(duration()), {}, longest_duration)) {
    // The job's own limits on failures get the chance to act first.
    const rule limited{std::max<std::size_t>(most_failed_attempts_, 10) + 1, false, false, false};
    // A job that was resumed has had a person's attention, and is given more patience.
    rules_ = {limits_failures(job.errors) ? limited : rule{few, true, true, false},
              rule{is_resumed ? 100 * few_forbidden : few_forbidden, false, true, true}};
}

verdict service_health::on_failure(const service_failure& failed) {
    if (outage_) {
        outage_->probes += failed.task == probe ? 1 : 0;
        plan_probe(failed, failed.task == probe);
        return verdict::requeue;
    }
    const rule& applied = rules_.at(static_cast<std::size_t>(failed.kind));
    service& failing = services_[failed.step];
    auto& in_a_row = failing.failed_in_a_row.at(static_cast<std::size_t>(failed.kind));
    if (failed.weight != service_failure::evidence::none) {
        in_a_row.insert(failed.task);
    }
    if (in_a_row.size() >= applied.in_a_row ||
        (applied.takes_proof && failed.weight == service_failure::evidence::proof)) {
        if (applied.stops_job) {
            return verdict::stop_job;
        }
        begin_outage(failed);
        return verdict::requeue;
    }
    if (failed.will_retry) {
        return verdict::own_fault;
    }
    // A call that began before an outage was seen to be over may have failed for that.
    if (failed.began < failing.well_since) {
        return verdict::requeue;
    }
    if (!applied.tasks_wait) {
        return verdict::own_fault;
    }
    undecided_.push_back(failed);
    return verdict::undecided;
}

void service_health::on_answer(const std::string& step, time_point began) {
    service& answering = services_[step];
    answering.failed_in_a_row = {};
    answering.answered = std::max(answering.answered, began);
    // An answer says nothing about a failure that came after its call began.
    std::erase_if(undecided_, [&](const service_failure& failed) {
        const bool is_blamed = failed.step == step && began >= failed.at;
        if (is_blamed) {
            verdicts_.emplace_back(failed.task, verdict::own_fault);
        }
        return is_blamed;
    });
    if (outage_ && outage_->step == step && began >= outage_->since) {
        outage_.reset();
        for (auto& [name, one] : services_) {
            one.failed_in_a_row = {};
            one.well_since = began;
        }
    }
}

std::optional<service_failure> service_health::on_queue_empty(std::int64_t passed_items) {
    // Nothing is left to tell by. Where the job would stop, only a few tasks take the blame.
    const auto most = std::min(few_forbidden, static_cast<std::size_t>(passed_items));
    for (const service_failure& failed : undecided_) {
        const auto kind = static_cast<std::size_t>(failed.kind);
        if (rules_.at(kind).stops_job && find(failed.step).failed_in_a_row.at(kind).size() > most) {
            return failed;
        }
    }
    decide_all(verdict::own_fault);
    return std::nullopt;
}

void service_health::decide_all(verdict found) {
    for (; !undecided_.empty(); undecided_.pop_front()) {
        verdicts_.emplace_back(undecided_.front().task, found);
    }
}

void service_health::begin_outage(const service_failure& failed) {
    outage_ = outage{failed.step, failed.reason, failed.at, failed.at, {}, {}, 0};
    plan_probe(failed, true);
    decide_all(verdict::requeue);
}

void service_health::plan_probe(const service_failure& failed, bool was_probe) {
    if (!outage_) {
        return;
    }
    outage& down = *outage_;
    down.last_failure = failed.at;
    down.retry_after = std::max(down.retry_after, failed.retry_after);
    if (was_probe) {
        const duration interval = backoff::exponential().delay(
            down.probes + 1, std::chrono::minutes(1), failure(failure_kind::network, ""));
        down.next_probe = std::min(failed.at + interval, down.since + max_outage_);
    }
    down.next_probe = std::max({down.next_probe, down.retry_after, failed.open_until});
}

bool service_health::has_waited_too_long() const noexcept {
    return outage_ && (outage_->last_failure - outage_->since >= max_outage_ ||
                       outage_->next_probe - outage_->since > max_outage_);
}

void service_health::on_attempt(std::string_view step, bool succeeded) {
    std::size_t& failed = services_[std::string(step)].failed_attempts;
    failed = succeeded ? 0 : failed + 1;
}

bool service_health::is_suspect(std::string_view step) const {
    return find(step).failed_attempts > most_failed_attempts_;
}

time_point service_health::last_answered(std::string_view step) const {
    return find(step).answered;
}

void service_health::hold(const std::string& service_name, time_point until) {
    time_point& held = services_[service_name].held_until;
    held = std::max(held, until);
}

time_point service_health::held_until(std::string_view service_name) const {
    return find(service_name).held_until;
}

const service_health::service& service_health::find(std::string_view name) const {
    static const service unknown;
    const auto found = services_.find(name);
    return found != services_.end() ? found->second : unknown;
}

} // namespace reprise::detail
