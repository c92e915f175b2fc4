// SPDX-License-Identifier: BSL-1.0

#include "llm/rate_limit/rate_pacer.hpp"

#include "text/require.hpp"

#include <cmath>
#include <utility>

namespace reprise::detail {
namespace {

using namespace std::chrono_literals;

constexpr duration hold_without_hint = 250ms;

/// A longer hint is left to the call that got it: a wrong one must not stop a service for days.
constexpr duration longest_hold = 10min;

/// Retry-After cannot say less than a second, however soon a fast limit refills. Where many calls
/// have just passed, such a hint holds the other callers only this long.
constexpr duration brief_hold = 150ms;

/// Timers are late by about this much; calls may catch up by as much.
constexpr duration timer_slack = 2ms;

constexpr std::int64_t first_scouts = 24;
constexpr std::int64_t most_scouts = 512;

/// Those that a scout lets go still have to connect, which on a slow network leaves its refusal
/// more time than this.
constexpr duration time_for_a_refusal = 10ms;
constexpr duration time_to_connect = 1s;

void lower_limit(std::optional<double>& limit, std::optional<double> given) {
    if (given) {
        require(*given > 0 && std::isfinite(*given), "a rate limit must be above zero");
        limit = std::min(limit.value_or(*given), *given);
    }
}

} // namespace

void rate_pacer::restrict_to(const rate_limits& limits) {
    const bool had_bucket = limits_.tokens_per_minute.has_value();
    lower_limit(limits_.requests_per_minute, limits.requests_per_minute);
    lower_limit(limits_.tokens_per_minute, limits.tokens_per_minute);
    if (!had_bucket) {
        tokens_ = limits_.tokens_per_minute.value_or(0);
    }
}

void rate_pacer::share(time_point now, int processes, duration held_elsewhere) {
    refill_tokens(now);
    if (processes_ == 1 && processes > 1 && next_number_ == 0) {
        tokens_ = 0; // Those that were there first may have spent this minute's.
    }
    processes_ = processes;
    held_elsewhere_until_ = now + held_elsewhere;
}

double rate_pacer::token_share() const noexcept {
    return limits_.tokens_per_minute.value_or(0) / processes_;
}

duration rate_pacer::held_for(time_point now) const noexcept {
    return now < held_elsewhere_until_ ? std::max(own_hold(now), held_elsewhere_until_ - now)
                                       : own_hold(now);
}

duration rate_pacer::own_hold(time_point now) const noexcept {
    return holding_ && now < hold_until_ ? hold_until_ - now : duration::zero();
}

void rate_pacer::refill_tokens(time_point now) {
    const double most = token_share();
    tokens_ =
        std::min(most, tokens_ + (to_seconds(now - std::exchange(tokens_at_, now)) * most / 60));
}

double rate_pacer::learned_rate(time_point now) {
    // A slow pace must be tried on a few calls before it doubles.
    const double few_calls = std::min(3 / known_rate_, 3.0);
    const double stretch =
        patience_ * std::max(to_seconds(std::max(hint_, hold_without_hint)) / 2, few_calls);
    const double doublings = std::pow(to_seconds(now - rising_since_) / stretch, 2);
    constexpr double doublings_until_unpaced = 14;
    if (doublings > doublings_until_unpaced) {
        known_rate_ = 0;
    }
    return known_rate_ * std::exp2(std::min(doublings, doublings_until_unpaced));
}

duration rate_pacer::wait_for(time_point now, double tokens, bool cautious) {
    if (held_for(now) > duration::zero()) {
        return held_for(now);
    }
    if (holding_) {
        start_cycle();
    }
    if (cautious) {
        rising_since_ = now; // Else the rate would rise untried, and all behind it go at once.
    }
    // A scout may be answered at any moment.
    duration wait = std::max<duration>(request_due_ - now, awaits_scouts(now) ? 1ms : 0ms);
    if (const double most = token_share(); most > 0) {
        refill_tokens(now);
        // Replies may give tokens back, so look again soon.
        wait = std::max(
            wait,
            std::min<duration>(from_seconds((std::min(tokens, most) - tokens_) * 60 / most), 1s));
    }
    if (const double rate = known_rate_ > 0 && credit_ <= 0 ? learned_rate(now) : 0;
        rate > 0 && last_sent_ >= resumed_at_) {
        const duration paced =
            last_sent_ + from_seconds(cautious ? 1.5 / known_rate_ : 1 / rate) - now;
        // The rate is rising meanwhile.
        wait = std::max(wait, std::min(paced, std::max(hint_, hold_without_hint) / 16));
    }
    return std::max(wait, duration::zero());
}

bool rate_pacer::is_scouting() const noexcept {
    return !was_ever_held_ && next_number_ < most_scouts;
}

bool rate_pacer::awaits_scouts(time_point now) const noexcept {
    const auto is_proven = [&](const sent_call& call) { return call.proven_at <= now; };
    return is_scouting() && next_number_ >= first_scouts &&
           next_number_ >= first_scouts + (2 * std::ranges::count_if(cycle_, is_proven));
}

rate_pacer::sent_call* rate_pacer::in_cycle(const gate_ticket& ticket) noexcept {
    const auto from_end = static_cast<std::size_t>(next_number_ - ticket.number);
    return from_end <= cycle_.size() ? &cycle_[cycle_.size() - from_end] : nullptr;
}

void rate_pacer::return_tokens(time_point now, double unused) {
    if (limits_.tokens_per_minute) {
        refill_tokens(now);
        tokens_ += unused;
    }
}

bool rate_pacer::may_send(const gate_ticket& ticket, time_point now) {
    if (was_ever_held_) {
        return_tokens(now, ticket.tokens);
        return false;
    }
    if (sent_call* call = in_cycle(ticket)) {
        *call = {now, std::min<time_point>(call->proven_at, now + time_for_a_refusal), true};
    }
    return true;
}

gate_ticket rate_pacer::admit(time_point now, double tokens, bool can_scout) {
    if (const auto most = limits_.requests_per_minute) {
        const bool on_time = now - request_due_ <= timer_slack;
        request_due_ = (on_time ? request_due_ : now) + from_seconds(60.0 * processes_ / *most);
    }
    const double rate = known_rate_ > 0 ? learned_rate(now) : 0;
    last_sent_ =
        rate > 0 && last_sent_ >= resumed_at_
            ? std::clamp<time_point>(last_sent_ + from_seconds(1 / rate), now - timer_slack, now)
            : now;
    tokens_ -= limits_.tokens_per_minute ? tokens : 0;
    --credit_;
    constexpr std::size_t most_remembered = 8192;
    if (cycle_.size() == most_remembered) {
        cycle_.pop_front();
    }
    const bool is_scout = can_scout && is_scouting();
    cycle_.push_back({now, is_scout ? now + time_to_connect : now, !is_scout});
    return {next_number_++, tokens, is_scout};
}

void rate_pacer::report(const gate_ticket& ticket, time_point now, const backend_reply& result) {
    const bool refused = result.error && result.error->kind == failure_kind::rate_limit;
    const auto used =
        static_cast<double>(result.reply.usage.input_tokens + result.reply.usage.output_tokens);
    if (used > 0 || refused || result.resend_after) {
        return_tokens(now, ticket.tokens - used);
    }
    sent_call* call = in_cycle(ticket);
    // A call from before the last hold tells nothing about the present pace.
    if (call == nullptr) {
        return;
    }
    call->proven_at = std::min(call->proven_at, now);
    const std::int64_t sent_since = next_number_ - 1 - ticket.number;
    if (refused) {
        call->has_passed = false;
        quickest_refusal_ = std::min<duration>(quickest_refusal_, now - call->at);
        end_cycle(now, result.error->retry_after.value_or(hold_without_hint));
    } else if (result.limits.empty_for > duration::zero()) {
        end_cycle(now, *result.limits.empty_for);
    } else if (const auto remaining = result.limits.remaining_requests; remaining && !holding_) {
        most_remaining_ = std::max(most_remaining_, *remaining);
        credit_ = *remaining - sent_since - (most_remaining_ / 2);
    }
}

void rate_pacer::end_cycle(time_point now, duration hint) {
    if (hint > longest_hold) {
        return;
    }
    const bool is_fast = std::ranges::count_if(cycle_, &sent_call::has_passed) >= 10 && hint <= 1s;
    was_ever_held_ = true;
    if (!std::exchange(holding_, true)) {
        hold_until_ = now;
        hint_ = {};
    }
    hold_began_ = now;
    hint_ = std::max(hint_, hint);
    hold_until_ = std::max(hold_until_, now + (is_fast ? std::min(hint, brief_hold) : hint));
    credit_ = 0;
}

void rate_pacer::start_cycle() {
    const time_point window = hold_began_ - std::max<duration>(5s, 4 * hint_);
    while (cycle_.size() > 1 && cycle_.front().at < window) {
        cycle_.pop_front();
    }
    const auto passed = static_cast<double>(std::ranges::count_if(cycle_, &sent_call::has_passed));
    const auto rate_until = [&](time_point end) {
        return std::max(passed, 1.0) / to_seconds(std::max<duration>(end - cycle_.front().at, 1ms));
    };
    double rate = rate_until(hold_until_);
    if (known_rate_ == 0 && quickest_refusal_ < longest_duration) {
        // What passed may have been a burst. Go no faster than lets the next refusal stop all but a
        // few, unless the whole hint allows more.
        constexpr double few = 8;
        const double safe = few / to_seconds(std::max<duration>(quickest_refusal_, 1ms));
        rate = std::min(rate, std::max(safe, rate_until(hold_began_ + hint_)));
    }
    quickest_refusal_ = longest_duration;
    const bool agrees = passed >= 10 && rate > 0.85 * known_rate_ && rate < 1.5 * known_rate_;
    patience_ = agrees ? std::min(patience_ * 3, 16.0) : 1;
    known_rate_ = rate;
    resumed_at_ = rising_since_ = hold_until_;
    holding_ = false;
    cycle_.clear();
}

} // namespace reprise::detail
