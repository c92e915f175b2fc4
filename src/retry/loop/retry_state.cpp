// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/retry_state.hpp>

#include "retry/policy/policy_settings.hpp"
#include "text/utf8.hpp"

#include <algorithm>
#include <utility>

namespace reprise {

using detail::settings_of;

namespace {

/// Those of the default policy.
constexpr std::size_t usual_attempts = 3;

bool is_retried(const detail::policy_settings& policy, const failure& error) {
    if (error.permanent ||
        (!policy.retries_invalid_answers && error.kind < failure_kind::command)) {
        return false;
    }
    if (policy.retried_kinds.test(static_cast<std::size_t>(error.kind))) {
        return true;
    }
    return treatment_of(error.kind) != treatment::stop &&
           (!policy.retries_selectively ||
            std::ranges::any_of(policy.retry_predicates,
                                [&](const auto& matches) { return matches(error); }));
}

bool fails_alike(const failure& a, const failure& b) {
    return a.kind == b.kind && a.output() == b.output() && a.message == b.message;
}

/// A draw in [0, 1) that needs no shared generator: SplitMix64 of the moment and the caller.
double unseeded_draw(const void* caller) {
    auto bits =
        static_cast<std::uint64_t>(std::chrono::steady_clock::now().time_since_epoch().count()) +
        (reinterpret_cast<std::uintptr_t>(caller) * 0x9E3779B97F4A7C15U);
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
    return static_cast<double>((bits ^ (bits >> 31U)) >> 11U) * 0x1.0p-53;
}

// Only the last record of a history can be a success.
const failure& error_of(const attempt_record& record) {
    return *record.error; // NOLINT(bugprone-unchecked-optional-access)
}

/// Those that ran beside this one were told no more than it was, so they do not count.
bool has_failed_so_before(const failure& error, std::span<const attempt_record> earlier) {
    while (!earlier.empty() && earlier.back().beside) {
        earlier = earlier.first(earlier.size() - 1);
    }
    return std::ranges::any_of(earlier, [&](const attempt_record& record) {
        return fails_alike(error_of(record), error);
    });
}

} // namespace

void retry_state::on_start(time_point began) noexcept {
    if (const auto& limit = settings_of(policy_).deadline) {
        deadline_ = began + *limit;
    }
}

std::optional<time_point> retry_state::deadline() const noexcept {
    return deadline_ != time_point::max() ? std::optional(deadline_) : std::nullopt;
}

retry_decision retry_state::on_failure(failure error, time_point now) {
    if (error.retry_after) {
        error.retry_after = std::clamp(*error.retry_after, duration::zero(), longest_duration);
        if ((error.permanent || treatment_of(error.kind) == treatment::stop) && !retries(error)) {
            error.retry_after.reset();
        }
    }
    const retry_decision decision = add_failure({0, alternative_, std::move(error), now}, true);
    history_.back().delay = decision.delay;
    waited_ = std::min(waited_ + decision.delay, longest_duration);
    return decision;
}

retry_decision retry_state::restore(attempt_record record) {
    if (!record.error) {
        throw std::invalid_argument("only a failed attempt can be restored");
    }
    if (record.beside) {
        note_beside(std::move(record));
        return {};
    }
    const duration delay = record.delay;
    alternative_ = std::min(record.alternative, settings_of(policy_).alternatives);
    retry_decision decision = add_failure(std::move(record), false);
    decision.stop = decision.retry() ? verdict_on_repair() : decision.stop;
    decision.delay = decision.retry() ? delay : duration::zero();
    waited_ = std::min(waited_ + delay, longest_duration);
    return decision;
}

retry_decision retry_state::add_failure(attempt_record&& record, bool consult_guards) {
    count(error_of(record).kind);
    record.number = static_cast<int>(history_.size()) + 1;
    history_.reserve(usual_attempts);
    retry_decision decision;
    try {
        decision = decide(error_of(record), record.failed_at, consult_guards);
    } catch (...) {
        history_.push_back(std::move(record));
        throw;
    }
    history_.push_back(std::move(record));
    return decision;
}

bool retry_state::awaits_repair() const noexcept {
    return detail::repairer_of(policy_, governing_policy()).repair && !history_.empty() &&
           attempts().back().error && !attempts().back().repair;
}

stop_reason retry_state::on_repair(repair_record repair) {
    if (history_.empty() || attempts().back().success()) {
        throw std::invalid_argument("a repair can only follow a failure");
    }
    history_.back().repair = std::make_shared<const repair_record>(std::move(repair));
    return verdict_on_repair();
}

stop_reason retry_state::verdict_on_repair() const noexcept {
    const auto& repair = attempts().back().repair;
    return repair && repair->error &&
                   detail::repairer_of(policy_, governing_policy()).after_failed_repair ==
                       on_failed_repair::stop
               ? stop_reason::repair_failed
               : stop_reason::none;
}

bool retry_state::pass_over_alternative() noexcept {
    const bool has_next = alternative_ < settings_of(policy_).alternatives;
    alternative_ += has_next ? 1 : 0;
    return has_next;
}

void retry_state::on_success() {
    history_.push_back({static_cast<int>(history_.size()) + 1, alternative_});
}

std::vector<attempt_record> retry_state::take_attempts() && noexcept {
    std::ranges::sort(history_, {}, &attempt_record::number);
    return std::move(history_);
}

bool retry_state::retries(const failure& error) const {
    return is_retried(settings_of(policy_of(lane_of(error.kind))), error);
}

bool retry_state::drains_throttle(const failure& error, int alternative) const {
    const auto& throttle = settings_of(policy_).throttle;
    return throttle && error.scope != failure_scope::machine &&
           detail::counts_as_outage(error.kind) &&
           !throttle->for_alternative(alternative).record_failure();
}

bool retry_state::has_runs_left(std::size_t running) const noexcept {
    return std::cmp_less(history_.size() + running, policy_.max_runs());
}

void retry_state::count(failure_kind kind) noexcept {
    lane_ = lane_of(kind);
    if (treatment_of(kind) == treatment::mend && settings_of(policy_).pass_failure_context &&
        settings_of(governing_policy()).pass_failure_context) {
        context_ = static_cast<int>(history_.size());
    }
    ++failures_[lane_];
}

retry_decision retry_state::decide(const failure& error, time_point now, bool consult_guards) {
    const auto& shared = settings_of(policy_);
    const bool throttled = consult_guards && drains_throttle(error, alternative_);
    // Hedges can use up the runs before any one count is full.
    const bool is_spent = shared.hedge.max_hedges() > 0 && !has_runs_left(1);
    if (now >= deadline_) {
        return {stop_reason::deadline, {}};
    }
    const duration left = budget_left(now);

    retry_decision decision{reason_to_stop(error, left), {}};
    if (decision.retry()) {
        decision = is_spent
                       ? retry_decision{stop_reason::attempts, {}}
                       : fit_delay(error, left, deadline() ? deadline_ - now : duration::max());
    }
    if (decision.retry() && throttled) {
        decision = {stop_reason::throttled, {}};
    }
    if (decision.retry() && consult_guards && shared.breaker &&
        shared.breaker->for_alternative(alternative_).remaining_open() > decision.delay) {
        decision = {stop_reason::circuit_open, {}};
    }
    // An alternative needs no wait, so it is worth a try while any budget is left.
    if (!decision.retry() && left >= duration::zero() && !is_spent) {
        decision = go_to_next_alternative(error.kind, now, decision.stop).value_or(decision);
    }
    return decision;
}

std::optional<retry_decision> retry_state::go_to_next_alternative(failure_kind kind, time_point now,
                                                                  stop_reason given_up_for) {
    const bool is_refunded =
        treatment_of(kind) != treatment::mend && given_up_for == stop_reason::permanent;
    const int counted = failures_[lane_] - (is_refunded ? 1 : 0);
    const bool has_count_left = counted < settings_of(governing_policy()).max_attempts;
    for (int next = alternative_ + 1; next <= settings_of(policy_).alternatives; ++next) {
        const experience known = experience_of(next);
        const duration wait = std::max(known.free_at, now) - now;
        const bool is_too_late = wait > duration::zero() && wait >= longest_wait(now);
        if (!known.is_hopeless && (known.runs == 0 || has_count_left) && !is_too_late) {
            alternative_ = next;
            failures_[lane_] = counted;
            return retry_decision{stop_reason::none, wait};
        }
    }
    return std::nullopt;
}

retry_decision retry_state::fit_delay(const failure& error, duration budget,
                                      duration to_deadline) const {
    const duration chosen = choose_delay(error);
    if (chosen <= budget && chosen < to_deadline) {
        return {stop_reason::none, chosen};
    }
    // Jitter alone never ends a loop.
    const auto& lane = settings_of(governing_policy());
    duration planned = error.retry_after.value_or(duration::zero());
    if (!error.retry_after || !lane.hint_replaces_backoff) {
        planned = std::max(planned, lane.backoff.delay(failures_[lane_], lane.cap, error));
    }
    if (planned > budget || planned >= to_deadline) {
        return {planned > budget ? stop_reason::budget : stop_reason::deadline, {}};
    }
    return {stop_reason::none, budget < to_deadline ? budget : planned};
}

stop_reason retry_state::reason_to_stop(const failure& error, duration budget) const {
    const auto& lane = settings_of(governing_policy());
    if (!is_retried(lane, error)) {
        return stop_reason::permanent;
    }
    if (failures_[lane_] >= lane.max_attempts) {
        return stop_reason::attempts;
    }
    if ((lane.stop_on_no_progress || settings_of(policy_).stop_on_no_progress) &&
        treatment_of(error.kind) == treatment::mend && error.output() &&
        has_failed_so_before(error, attempts())) {
        return stop_reason::no_progress;
    }
    if (error.retry_after && *error.retry_after > lane.max_hint) {
        return budget <= lane.max_hint ? stop_reason::budget : stop_reason::hint_too_long;
    }
    return stop_reason::none;
}

duration retry_state::choose_delay(const failure& error) const {
    const auto& lane = settings_of(governing_policy());
    const duration cap = lane.cap;
    const duration hint = error.retry_after.value_or(duration::zero());
    const bool hinted = error.retry_after && lane.hint_replaces_backoff;
    duration delay = hinted ? hint : lane.backoff.delay(failures_[lane_], cap, error);
    if (lane.jitter.shape_ != jitter::shape::none) {
        const auto& random = settings_of(policy_).random;
        const double draw = std::clamp(random ? random() : unseeded_draw(this), 0.0, 1.0);
        const duration previous = history_.empty() ? duration::zero() : history_.back().delay;
        const duration base =
            lane.jitter.shape_ == jitter::shape::additive ? std::max(delay, hint) : delay;
        const duration first = lane.jitter.shape_ == jitter::shape::decorrelated
                                   ? lane.backoff.delay(1, cap, error)
                                   : duration::zero();
        delay = std::min(cap, lane.jitter.apply(base, first, previous, draw));
    }
    return std::max(delay, hint);
}

duration retry_state::budget_left(time_point now) const noexcept {
    if (!settings_of(policy_).has_budget) {
        return longest_duration;
    }
    const duration spent = history_.empty() ? duration::zero() : now - history_.front().failed_at;
    duration left = longest_duration;
    for (const auto* policy : {&settings_of(policy_), &settings_of(governing_policy())}) {
        left = policy->time_budget ? std::min(left, *policy->time_budget - spent) : left;
        left = policy->max_total_wait ? std::min(left, *policy->max_total_wait - waited_) : left;
    }
    return left;
}

duration retry_state::longest_wait(time_point now) const noexcept {
    const duration left =
        deadline() ? std::min(budget_left(now), deadline_ - now) : budget_left(now);
    return std::clamp(left, duration::zero(), settings_of(policy_).max_hint);
}

std::size_t retry_state::lane_of(failure_kind kind) const noexcept {
    return treatment_of(kind) == treatment::mend && settings_of(policy_).reprompt ? 1 : 0;
}

const retry_policy& retry_state::policy_of(std::size_t lane) const noexcept {
    const auto& reasks = settings_of(policy_).reprompt;
    return lane == 1 && reasks ? *reasks : policy_;
}

const retry_policy& retry_state::governing_policy() const noexcept {
    return policy_of(lane_);
}

const failure* retry_state::last_failure() const noexcept {
    const auto all = attempts();
    const std::size_t failures = all.size() - (!all.empty() && all.back().success() ? 1 : 0);
    return failures == 0 ? nullptr : &error_of(all[failures - 1]);
}

const failure* retry_state::context() const noexcept {
    return context_ >= 0 && std::cmp_less(context_, history_.size())
               ? &error_of(history_[static_cast<std::size_t>(context_)])
               : nullptr;
}

std::string retry_state::failure_context() const {
    const failure* error = context();
    return error != nullptr ? text::clip(error->message, feedback::max_reason_size) : std::string();
}

std::string retry_state::feedback() const {
    const failure* error = context();
    return error != nullptr ? settings_of(policy_of(lane_of(error->kind))).feedback(*error)
                            : std::string();
}

} // namespace reprise
