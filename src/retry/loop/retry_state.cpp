// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/retry_state.hpp>

#include "retry/failure/failure_facts.hpp"
#include "retry/loop/alternatives.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/utf8.hpp"

#include <algorithm>
#include <utility>

namespace reprise {

using detail::settings_of;

namespace {

// Only the last record of a history can be a success.
const failure& error_of(const attempt_record& record) {
    return *record.error; // NOLINT(bugprone-unchecked-optional-access)
}

/// Attempts that ran beside the last were told no more than it was, so they do not count.
bool last_repeats_a_failure(std::span<const attempt_record> history) {
    const failure& last = error_of(history.back());
    do {
        history = history.first(history.size() - 1);
    } while (!history.empty() && history.back().beside);
    return std::ranges::any_of(history, [&](const attempt_record& record) {
        const failure& earlier = error_of(record);
        return std::tie(earlier.kind, earlier.output(), earlier.message) ==
               std::tie(last.kind, last.output(), last.message);
    });
}

} // namespace

retry_decision retry_state::on_failure(failure error, time_point now) {
    add_failure(std::move(error));
    return decide(now);
}

void retry_state::add_failure(failure&& error, int number) {
    constexpr std::size_t usual_attempts = 3;
    history_.reserve(usual_attempts);
    number = number > 0 ? number : static_cast<int>(history_.size()) + 1;
    history_.push_back({number, alternative_, std::move(error)});
    count(history_.back());
}

void retry_state::count(const attempt_record& last) noexcept {
    const bool needs_fixing = treatment_of(error_of(last).kind) == treatment::mend;
    lane_ = needs_fixing && settings_of(policy_).reprompt ? 1 : 0;
    ++failures_[lane_];
    if (needs_fixing && settings_of(policy_).pass_failure_context &&
        settings_of(governing_policy()).pass_failure_context) {
        context_ = detail::is_fed_back(error_of(last)) ? static_cast<int>(history_.size()) - 1 : -1;
    }
}

retry_decision retry_state::decide(time_point now) {
    if (history_.empty() || !history_.back().error) {
        throw std::invalid_argument("a decision can only follow a failure");
    }
    attempt_record& failed = history_.back();
    failure& error = *failed.error; // NOLINT(bugprone-unchecked-optional-access)
    if (error.retry_after) {
        error.retry_after = std::clamp(*error.retry_after, duration::zero(), longest_duration);
        if ((error.permanent || treatment_of(error.kind) == treatment::stop) && !retries(error)) {
            error.retry_after.reset();
        }
    }
    failed.failed_at = now;
    const retry_decision decision = judge(error, now, true);
    failed.delay = decision.delay;
    waited_ = std::min(waited_ + decision.delay, longest_duration);
    return decision;
}

retry_decision retry_state::judge(const failure& error, time_point now, bool consult_guards) {
    const auto& whole = settings_of(policy_);
    const bool is_throttled = consult_guards && whole.drains_throttle(error, alternative_);
    if (now >= deadline_) {
        return {stop_reason::deadline};
    }
    // Hedges can use up the runs before any one count is full.
    const bool is_spent =
        whole.hedge.max_hedges() > 0 && std::ssize(history_) >= policy_.max_runs();
    const duration budget = budget_left(now);
    retry_decision decision{reason_to_stop(error, budget)};
    if (decision.retry()) {
        decision =
            is_spent ? retry_decision{stop_reason::attempts} : choose_delay(error, budget, now);
    }
    if (decision.retry() && is_throttled) {
        decision = {stop_reason::throttled};
    }
    if (decision.retry() && consult_guards && whole.breaker &&
        whole.breaker->for_alternative(alternative_).remaining_open() > decision.delay) {
        decision = {stop_reason::circuit_open};
    }
    // An alternative needs no wait, so it is worth a try while any budget is left.
    return decision.retry() || is_spent || budget < duration::zero()
               ? decision
               : try_next_alternative(error, now, decision.stop);
}

bool retry_state::retries(const failure& error) const {
    return settings_of(detail::policy_for(policy_, error.kind)).retries(error);
}

stop_reason retry_state::reason_to_stop(const failure& error, duration budget) const {
    const auto& lane = settings_of(governing_policy());
    if (!lane.retries(error)) {
        return stop_reason::permanent;
    }
    if (failures_[lane_] >= lane.max_attempts) {
        return stop_reason::attempts;
    }
    if ((lane.stop_on_no_progress || settings_of(policy_).stop_on_no_progress) &&
        treatment_of(error.kind) == treatment::mend && error.output() &&
        last_repeats_a_failure(history_)) {
        return stop_reason::no_progress;
    }
    if (error.retry_after > lane.max_hint) {
        return budget <= lane.max_hint ? stop_reason::budget : stop_reason::hint_too_long;
    }
    return stop_reason::none;
}

retry_decision retry_state::choose_delay(const failure& error, duration budget,
                                         time_point now) const {
    const auto& lane = settings_of(governing_policy());
    const duration asked = error.retry_after.value_or(duration::zero());
    const duration plain = error.retry_after && lane.hint_replaces_backoff
                               ? asked
                               : lane.backoff.delay(failures_[lane_], lane.cap, error);
    const duration planned = std::max(plain, asked);
    const duration to_deadline = deadline() ? deadline_ - now : duration::max();
    const duration spread =
        lane.has_jitter ? std::max(lane.jittered(plain, history_, settings_of(policy_)), asked)
                        : planned;
    if (spread <= budget && spread < to_deadline) {
        return {stop_reason::none, spread};
    }
    // Jitter alone never ends a loop.
    if (planned > budget || planned >= to_deadline) {
        return {planned > budget ? stop_reason::budget : stop_reason::deadline};
    }
    return {stop_reason::none, budget < to_deadline ? budget : planned};
}

duration retry_state::budget_left(time_point now) const noexcept {
    duration left = longest_duration;
    if (!settings_of(policy_).has_budget) {
        return left;
    }
    const duration spent = history_.empty() ? duration::zero() : now - history_.front().failed_at;
    for (const auto* policy : {&settings_of(policy_), &settings_of(governing_policy())}) {
        left = policy->time_budget ? std::min(left, *policy->time_budget - spent) : left;
        left = policy->max_total_wait ? std::min(left, *policy->max_total_wait - waited_) : left;
    }
    return left;
}

retry_decision retry_state::try_next_alternative(const failure& error, time_point now,
                                                 stop_reason stop) {
    const bool is_refunded =
        treatment_of(error.kind) != treatment::mend && stop == stop_reason::permanent;
    const int counted = failures_[lane_] - (is_refunded ? 1 : 0);
    const auto next = detail::next_alternative(
        *this, counted < settings_of(governing_policy()).max_attempts, now);
    if (!next) {
        return {stop};
    }
    alternative_ = next->number;
    failures_[lane_] = counted;
    return {stop_reason::none, next->wait};
}

bool retry_state::pass_over_alternative() noexcept {
    const bool has_next = alternative_ < settings_of(policy_).alternatives;
    alternative_ += has_next ? 1 : 0;
    return has_next;
}

void retry_state::on_success() {
    history_.push_back({static_cast<int>(history_.size()) + 1, alternative_});
}

void retry_state::on_success(attempt_record winner) {
    alternative_ = winner.alternative;
    history_.push_back(std::move(winner));
}

void retry_state::add_beside(attempt_record record) {
    // The first run of a later alternative is the one that it adds.
    const bool is_added = record.alternative > alternative_ &&
                          detail::experience_of(*this, record.alternative).runs == 0;
    record.beside = true;
    record.delay = {};
    if (!history_.emplace_back(std::move(record)).superseded()) {
        count(history_.back());
        failures_[lane_] -= is_added ? 1 : 0;
    }
}

retry_decision retry_state::restore(attempt_record record) {
    if (!record.error) {
        throw std::invalid_argument("only a failed attempt can be restored");
    }
    if (record.beside) {
        add_beside(std::move(record));
        return {};
    }
    alternative_ = std::min(record.alternative, settings_of(policy_).alternatives);
    record.number = static_cast<int>(history_.size()) + 1;
    const attempt_record& failed = history_.emplace_back(std::move(record));
    count(failed);
    const retry_decision decision = judge(error_of(failed), failed.failed_at, false);
    const stop_reason stop = decision.retry() ? verdict_on_repair() : decision.stop;
    waited_ = std::min(waited_ + failed.delay, longest_duration);
    return {stop, stop == stop_reason::none ? failed.delay : duration::zero()};
}

bool retry_state::awaits_repair() const noexcept {
    return detail::repairer_of(policy_, governing_policy()).repair && !history_.empty() &&
           history_.back().error && !history_.back().repair;
}

stop_reason retry_state::on_repair(repair_record repair) {
    if (history_.empty() || history_.back().success()) {
        throw std::invalid_argument("a repair can only follow a failure");
    }
    history_.back().repair = std::make_shared<const repair_record>(std::move(repair));
    return verdict_on_repair();
}

stop_reason retry_state::verdict_on_repair() const noexcept {
    const auto& repair = history_.back().repair;
    const auto then = detail::repairer_of(policy_, governing_policy()).after_failed_repair;
    return repair && repair->error && then == on_failed_repair::stop ? stop_reason::repair_failed
                                                                     : stop_reason::none;
}

void retry_state::on_start(time_point began) noexcept {
    if (const auto& limit = settings_of(policy_).deadline) {
        deadline_ = began + *limit;
    }
}

std::optional<time_point> retry_state::deadline() const noexcept {
    return deadline_ != time_point::max() ? std::optional(deadline_) : std::nullopt;
}

duration retry_state::longest_wait(time_point now) const noexcept {
    const duration left =
        deadline() ? std::min(budget_left(now), deadline_ - now) : budget_left(now);
    return std::clamp(left, duration::zero(), settings_of(policy_).max_hint);
}

const retry_policy& retry_state::governing_policy() const noexcept {
    const auto& reasks = settings_of(policy_).reprompt;
    return lane_ == 1 && reasks ? *reasks : policy_;
}

const failure* retry_state::last_failure() const noexcept {
    const auto last =
        std::ranges::find_if(history_.rbegin(), history_.rend(),
                             [](const attempt_record& record) { return !record.success(); });
    return last != history_.rend() ? &error_of(*last) : nullptr;
}

const failure* retry_state::context() const noexcept {
    return context_ >= 0 && context_ < std::ssize(history_)
               ? &error_of(history_[static_cast<std::size_t>(context_)])
               : nullptr;
}

std::string retry_state::failure_context() const {
    const failure* error = context();
    return error != nullptr ? text::clip(error->message, feedback::max_reason_size) : std::string();
}

std::string retry_state::feedback() const {
    const failure* error = context();
    return error != nullptr ? settings_of(detail::policy_for(policy_, error->kind)).feedback(*error)
                            : std::string();
}

std::vector<attempt_record> retry_state::take_attempts() && noexcept {
    if (!std::ranges::is_sorted(history_, {}, &attempt_record::number)) {
        std::ranges::sort(history_, {}, &attempt_record::number);
    }
    return std::move(history_);
}

} // namespace reprise
