// SPDX-License-Identifier: BSL-1.0

#include "retry/race/attempt_race.hpp"

#include "retry/loop/alternatives.hpp"
#include "retry/loop/loop_events.hpp"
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
    const time_point set_at = std::chrono::steady_clock::now();
    co_await one.watch.reach(limit);
    co_await catch_up(set_at, one.watch.elapsed().value_or(limit) - limit);
    cut_short(one, cut_by::timeout);
}

} // namespace

failure out_of_time(std::string_view limit_name, duration limit) {
    failure late(failure_kind::timeout, text::concat("No result within the ", limit_name, " of ",
                                                     text::format_duration(limit), "."));
    late.set_error_type("TimeoutError");
    return late;
}

asio::awaitable<bool> attempt_race::run() {
    co_await run_on_strand(run_round());
    if (!is_won_) {
        throw_if_cancelled(co_await asio::this_coro::cancellation_state);
    }
    record_round();
    co_return is_won_;
}

asio::awaitable<void> attempt_race::run_round() {
    co_await asio::this_coro::throw_if_cancelled(false);
    const auto strand = co_await asio::this_coro::executor;
    task_group attempts(strand);
    task_group watchers(strand);
    attempts_ = &attempts;
    watchers_ = &watchers;
    enter({first_.number, first_.alternative}, std::move(guards_->place));
    if (decisions_->deadline()) {
        watchers.spawn(watch_deadline());
    }
    if (const auto delay = policy().hedge.delay()) {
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
    racer& one = racers_.emplace_back(*this, *policy().clock, round_.size());
    round_.push_back(std::move(record));
    one.place = std::move(place);
    one.task = attempts_->spawn(run_one(one));
    if (const auto timeout = policy().timeout) {
        watchers_->spawn(watch_timeout(one, *timeout));
    }
    return one;
}

asio::awaitable<void> attempt_race::run_one(racer& one) {
    attempt current = first_;
    current.number = round_[one.index].number;
    current.alternative = round_[one.index].alternative;
    current.racer_ = &one;
    std::optional<failure> error;
    try {
        auto running = step_(std::move(current));
        error = co_await std::move(running);
        last_threw_ = false;
    } catch (...) {
        error = to_failure(std::current_exception());
        last_threw_ = one.cut == cut_by::nothing;
    }
    finish(one, std::move(error));
}

void attempt_race::finish(racer& one, std::optional<failure> error) {
    const bool wins = !error && !is_won_;
    // One that lost counts with the time that it had by then, or the slow would never be seen.
    const auto elapsed = racers_.front().watch.elapsed();
    if (wins && elapsed && !racers_.front().ended) {
        policy().hedge.observe(*elapsed);
    }
    one.ended = true;
    one.place = {};
    if (wins) {
        is_won_ = true;
        cut_all(cut_by::winner);
        return;
    }
    attempt_record& record = round_[one.index];
    record.failed_at = policy().clock->now();
    if (one.cut == cut_by::nothing) {
        record.error = std::move(error);
        return;
    }
    const bool knows_its_cost = error && error->usage() != token_usage();
    record.error.emplace(failure_of_cut(one.cut))
        .set_usage(knows_its_cost ? error->usage() : one.cost);
}

failure attempt_race::failure_of_cut(cut_by cause) const {
    if (cause == cut_by::timeout) {
        return out_of_time("timeout", policy().timeout.value_or(duration()));
    }
    if (cause == cut_by::deadline) {
        return out_of_time("deadline", policy().deadline.value_or(duration()));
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
    const auto& limit = policy().limit;
    const auto& breaker = policy().breaker;
    if (is_won_ || attempts_->is_cancelled() || std::ranges::all_of(racers_, &racer::ended)) {
        return;
    }
    // A hedge that had to queue would come too late, and delay first attempts.
    auto place = limit ? limit->try_acquire() : concurrency_limit::place();
    auto record =
        limit && !place ? std::nullopt : choose_hedge(*decisions_, round_, policy().clock->now());
    if (!record) {
        return;
    }
    circuit_breaker::permit permit;
    if (breaker) {
        permit = breaker->for_alternative(record->alternative).try_acquire(first_.trace());
    }
    if (permit || !breaker) {
        ++*runs_;
        trace_retry_start(first_.trace(), record->number, decisions_->policy(), true);
        enter(std::move(*record), std::move(place)).permit = std::move(permit);
    }
}

void attempt_race::record_round() {
    // The winner, or else the failure that asks for most.
    const auto weight = [&](const attempt_record& record) {
        const auto& error = record.error;
        return std::tuple(
            !error, record.alternative == first_.alternative, error && !decisions_->retries(*error),
            error ? error->retry_after : std::nullopt, record.failed_at, record.number);
    };
    attempt_record& deciding = *std::ranges::max_element(round_, {}, weight);
    for (racer& one : racers_) {
        attempt_record& record = round_[one.index];
        auto& permit = one.index == 0 ? guards_->permit : one.permit;
        record.error ? guards_->report(permit, *record.error) : permit.report(true, first_.trace());
        if (record.error && &record != &deciding) {
            if (!record.superseded()) {
                policy().drains_throttle(*record.error, record.alternative);
            }
            trace_beside(first_.trace(), record);
            decisions_->add_beside(std::move(record));
        }
    }
    if (deciding.error) {
        decisions_->add_failure(std::move(*deciding.error), deciding.number);
    } else {
        guards_->permit = {};
        decisions_->on_success(std::move(deciding));
    }
}

asio::awaitable<void> attempt_race::untimed(racer& one, asio::awaitable<void> wait) {
    auto stopped = one.watch.stop_during(std::move(wait));
    // A hedge queues while the first attempt runs.
    if (journal_ != nullptr && one.index == 0 && decisions_->deadline() && !is_deadline_stopped_) {
        return put_off_deadline_by(std::move(stopped));
    }
    return stopped;
}

asio::awaitable<void> attempt_race::put_off_deadline_by(asio::awaitable<void> wait) {
    const time_point since = policy().clock->now();
    is_deadline_stopped_ = true;
    std::exception_ptr thrown;
    try {
        co_await std::move(wait);
    } catch (...) {
        thrown = std::current_exception();
    }
    const duration waited = policy().clock->now() - since;
    decisions_->on_start(decisions_->deadline().value_or(since) -
                         policy().deadline.value_or(duration()) + waited);
    journal_->note_queueing(waited);
    is_deadline_stopped_ = false;
    deadline_restarted_.notify();
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

asio::awaitable<void> attempt_race::watch_deadline() {
    const auto due = [this] { return decisions_->deadline().value_or(time_point::max()); };
    const time_point set_at = std::chrono::steady_clock::now();
    do {
        if (is_deadline_stopped_) {
            co_await deadline_restarted_.wait();
        } else {
            co_await policy().clock->sleep_until(due());
        }
    } while (is_deadline_stopped_ || policy().clock->now() < due());
    co_await catch_up(set_at, policy().clock->now() - due());
    cut_all(cut_by::deadline);
}

asio::awaitable<void> attempt_race::watch_slowness(duration delay) {
    duration slow = delay;
    for (int turn = 0; turn < policy().hedge.max_hedges(); ++turn) {
        co_await racers_.front().watch.reach(slow);
        try_hedge();
        slow = std::min(slow + delay, longest_duration);
    }
}

} // namespace reprise::detail
