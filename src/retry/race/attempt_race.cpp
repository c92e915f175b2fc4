// SPDX-License-Identifier: BSL-1.0

#include "retry/race/attempt_race.hpp"

#include "retry/loop/loop_events.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"

namespace reprise::detail {
namespace {

void cut_short(racer& one, cut_by cause) {
    if (one.ended || one.cut != cut_by::nothing) {
        return;
    }
    one.cut = cause;
    if (const auto task = one.task.lock()) {
        task->cancel();
    }
}

asio::awaitable<void> watch_timeout(racer& one, duration limit) {
    co_await one.watch.reach(limit);
    cut_short(one, cut_by::timeout);
}

} // namespace

failure out_of_time(std::string_view limit_name, duration limit) {
    failure late(failure_kind::timeout, text::concat("No result within the ", limit_name, " of ",
                                                     text::format_duration(limit), "."));
    late.set_error_type("TimeoutError");
    return late;
}

asio::awaitable<void> attempt_race::run(starter start, concurrency_limit::place first_place) {
    start_ = std::move(start);
    return run_on_strand(run_round(std::move(first_place)));
}

asio::awaitable<void> attempt_race::run_round(concurrency_limit::place first_place) {
    co_await asio::this_coro::throw_if_cancelled(false);
    const auto strand = co_await asio::this_coro::executor;
    task_group attempts(strand);
    task_group watchers(strand);
    attempts_ = &attempts;
    watchers_ = &watchers;
    const int number = static_cast<int>(decisions_->attempts().size()) + 1;
    enter({number, decisions_->alternative(), std::nullopt, {}, {}}, std::move(first_place));
    if (const auto deadline = decisions_->deadline()) {
        watchers.spawn(watch_deadline(*deadline));
    }
    if (const auto delay = settings_of(*policy_).hedge.delay()) {
        watchers.spawn(watch_slowness(*delay));
    }
    std::exception_ptr thrown;
    try {
        co_await attempts.join();
    } catch (...) {
        thrown = std::current_exception();
    }
    attempts.cancel(); // No hedge may start from here on.
    watchers.cancel();
    co_await watchers.join();
    if (thrown) {
        std::rethrow_exception(thrown);
    }
    for (racer& one : racers_) {
        if (!one.ended) {
            finish(one, failure(failure_kind::timeout, "It was cancelled before it began."));
        }
    }
}

racer& attempt_race::enter(attempt_record record, concurrency_limit::place place) {
    const auto& policy = settings_of(*policy_);
    racer& one = racers_.emplace_back(*policy.clock, round_.size());
    round_.push_back(std::move(record));
    one.place = std::move(place);
    one.task = attempts_->spawn(run_one(one));
    if (policy.timeout) {
        watchers_->spawn(watch_timeout(one, *policy.timeout));
    }
    return one;
}

asio::awaitable<void> attempt_race::run_one(racer& one) {
    auto running = start_(one);
    auto ended = co_await std::move(running);
    finish(one, std::move(ended));
}

void attempt_race::finish(racer& one, outcome<void> ended) {
    const auto& policy = settings_of(*policy_);
    const bool wins = ended && !is_won_;
    // One that lost counts with the time that it had by then, or the slow would never be seen.
    const auto elapsed = racers_.front().watch.elapsed();
    if (wins && elapsed && !racers_.front().ended) {
        policy.hedge.observe(*elapsed);
    }
    one.ended = true;
    one.place = {};
    if (wins) {
        is_won_ = true;
        cut_all(cut_by::winner);
        return;
    }
    attempt_record& record = round_[one.index];
    record.failed_at = policy.clock->now();
    if (one.cut == cut_by::nothing) {
        record.error = std::move(ended).error();
        return;
    }
    const bool knows_its_cost = !ended && ended.error().usage() != token_usage();
    record.error.emplace(failure_of_cut(one.cut))
        .set_usage(knows_its_cost ? ended.error().usage() : one.cost);
}

failure attempt_race::failure_of_cut(cut_by cause) const {
    const auto& policy = settings_of(*policy_);
    if (cause == cut_by::timeout) {
        return out_of_time("timeout", policy.timeout.value_or(duration()));
    }
    if (cause == cut_by::deadline) {
        return out_of_time("deadline", policy.deadline.value_or(duration()));
    }
    return {failure_kind::timeout, failure_code::superseded,
            "Another attempt gave a result first."};
}

void attempt_race::cut_all(cut_by cause) {
    for (racer& one : racers_) {
        cut_short(one, cause);
    }
}

void attempt_race::try_hedge() {
    const auto& policy = settings_of(*policy_);
    if (is_won_ || attempts_->is_cancelled() || std::ranges::all_of(racers_, &racer::ended)) {
        return;
    }
    // A hedge that had to queue would come too late, and delay first attempts.
    auto place = policy.limit ? policy.limit->try_acquire() : concurrency_limit::place();
    auto record =
        policy.limit && !place ? std::nullopt : decisions_->on_slow(round_, policy.clock->now());
    if (!record) {
        return;
    }
    circuit_breaker::permit permit;
    if (policy.breaker) {
        permit = policy.breaker->for_alternative(record->alternative).try_acquire(*trace_);
    }
    if (permit || !policy.breaker) {
        trace_retry_start(*trace_, record->number, *policy_, true);
        enter(std::move(*record), std::move(place)).permit = std::move(permit);
    }
}

asio::awaitable<void> attempt_race::watch_deadline(time_point deadline) {
    co_await settings_of(*policy_).clock->sleep_until(deadline);
    cut_all(cut_by::deadline);
}

asio::awaitable<void> attempt_race::watch_slowness(duration delay) {
    duration slow = delay;
    for (int turn = 0; turn < settings_of(*policy_).hedge.max_hedges(); ++turn) {
        co_await racers_.front().watch.reach(slow);
        try_hedge();
        slow = std::min(slow + delay, longest_duration);
    }
}

} // namespace reprise::detail
