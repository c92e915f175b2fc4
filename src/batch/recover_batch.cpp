// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/recover_batch.hpp>

#include "batch/batch_sender.hpp"
#include "batch/record_updates.hpp"
#include "batch/result_collector.hpp"
#include "batch/settlement.hpp"

#include <set>

#include <utility>

namespace reprise {
namespace detail {
namespace {

/// The open records of one phase.
struct phase_backlog {
    std::size_t records = 0;
    duration wait{}; ///< Until the delay of each has passed.

    void add(const batch_record& record, time_point now) {
        ++records;
        if (!record.attempts.empty()) {
            // The clock may have restarted with the machine since the failure.
            const auto& last = record.attempts.back();
            wait = std::max(wait, std::min(last.delay, last.failed_at + last.delay - now));
        }
    }
};

/// Takes a job through its rounds. What happens to a record is decided by `retry_state`.
class batch_driver {
public:
    explicit batch_driver(batch_job& job)
        : job_(&job), spool_(job.options.spool_directory), sender_(job, spool_) {}

    asio::awaitable<void> recover() {
        co_await resume();
        for (bool working = true; working;) {
            co_await settle();
            if (job_->time_left() == duration::zero()) {
                co_await wind_down();
                co_return;
            }
            const bool sent = co_await sender_.send_next();
            if (sent) {
                continue;
            }
            if (job_->state.open.empty()) {
                working = co_await begin_round();
                continue;
            }
            const bool any_ended = co_await collect_ended(true);
            if (!any_ended) {
                co_await job_->sleep(job_->options.poll_interval);
            }
        }
        if (job_->raised && job_->progress.open > 0) {
            std::rethrow_exception(job_->raised);
        }
        job_->report();
        // Records that are opened later, such as dead letters, start again at the first round.
        job_->state.round = 0;
        co_await job_->save();
        if (job_->raised) {
            std::rethrow_exception(job_->raised);
        }
    }

    asio::awaitable<void> retrieve() {
        co_await resume();
        if (job_->state.round == 0) {
            co_await count_open();
        }
        for (bool any_ended = true; any_ended;) {
            for (auto& sent : job_->state.open) {
                if (sent.id.empty()) {
                    co_await look_for_batch(*job_, sent);
                }
            }
            any_ended = co_await collect_ended(false);
        }
    }

private:
    asio::awaitable<void> resume() {
        co_await job_->load();
        job_->settle();
        job_->start_clock();
        co_await settle_as_told(*job_);
        if (job_->state.round > 0) {
            co_await count_open();
        }
    }

    /// The state keeps its round, so that a later call is out of time too.
    asio::awaitable<void> wind_down() {
        for (std::set<std::string> cancelled; !job_->state.open.empty();) {
            for (const auto& sent : job_->state.open) {
                if (!cancelled.insert(sent.id).second) {
                    continue;
                }
                // A guess may be someone else's batch, and one that is being cancelled refuses.
                const batch_info info = co_await job_->poll(sent.id);
                if (sent.known != submission::proof::guessed && !info.ended &&
                    !info.status.starts_with("cancel")) {
                    job_->announce("batch_cancelled", sent, "its time is up");
                    co_await job_->cancel(sent.id);
                }
            }
            const bool any_ended = co_await collect_ended(false);
            if (!any_ended) {
                co_await job_->sleep(
                    std::min<duration>(job_->options.poll_interval, std::chrono::seconds(30)));
            }
            co_await settle();
        }
        job_->progress.out_of_time = true;
        if (job_->raised) {
            std::rethrow_exception(job_->raised);
        }
    }

    asio::awaitable<void> count_open() {
        for (std::int64_t after = -1;;) {
            const auto page = co_await job_->ledger.open_histories(after, batch_page_size);
            if (page.empty()) {
                break;
            }
            after = page.back().number;
            job_->progress.open += page.size();
        }
    }

    asio::awaitable<void> settle() {
        auto& open = job_->state.open;
        for (auto next = open.begin(); next != open.end();) {
            submission& sent = *next++;
            if (!sent.id.empty()) {
                continue;
            }
            bool found = co_await look_for_batch(*job_, sent);
            if (!found) {
                // The provider may still be working on the request that creates it.
                co_await job_->sleep(job_->options.poll_interval);
                found = co_await look_for_batch(*job_, sent);
            }
            if (!found) {
                co_await sender_.on_never_created(sent);
            }
        }
    }

    /// Chooses the next phase and waits out its delays. Returns false if nothing is to be sent.
    asio::awaitable<bool> begin_round() {
        phase_backlog unanswered;
        phase_backlog invalid;
        bool any_fresh = false;
        for (std::int64_t after = -1; !job_->raised;) {
            const auto page = co_await job_->ledger.open_histories(after, batch_page_size);
            if (page.empty()) {
                break;
            }
            after = page.back().number;
            record_updates spent(*job_);
            for (const auto& record : page) {
                const record_history history(job_->options.policy, record);
                if (!history.decision.retry()) {
                    spent.give_up(record, history);
                    continue;
                }
                any_fresh = any_fresh || record.attempts.empty();
                (awaits_reprompt(record) ? invalid : unanswered).add(record, job_->time().now());
            }
            co_await spent.commit();
        }
        if (!job_->raised) {
            job_->progress.open = unanswered.records + invalid.records;
        }
        if (job_->raised || job_->progress.open == 0) {
            co_return false;
        }
        auto& state = job_->state;
        state.phase = any_fresh ? batch_phase::initial : batch_phase::retry;
        state.phase = unanswered.records > 0 ? state.phase : batch_phase::reprompt;
        state.cursor = -1;
        job_->start_clock();
        ++state.round;
        job_->report();
        const duration wait = unanswered.records > 0 ? unanswered.wait : invalid.wait;
        co_await job_->sleep(wait);
        co_return true;
    }

    /// Polls each open batch once, and takes the results of those that have ended.
    asio::awaitable<bool> collect_ended(bool sending) {
        bool any_ended = false;
        auto& open = job_->state.open;
        for (auto next = open.begin(); next != open.end();) {
            submission& sent = *next++;
            if (sent.id.empty()) {
                continue;
            }
            const batch_info info = co_await job_->poll(sent.id);
            sent.processed = std::min(static_cast<std::size_t>(info.succeeded + info.failed),
                                      sent.members.size());
            if (info.ended) {
                any_ended = true;
                co_await collect(sent, info, sending);
            }
        }
        job_->report();
        co_return any_ended;
    }

    asio::awaitable<void> collect(submission& sent, const batch_info& info, bool sending) {
        if (info.error && info.error->kind == failure_kind::rate_limit) {
            if (sending) {
                co_await sender_.on_full_queue(sent, *info.error);
            } else {
                co_await job_->close(sent, true);
            }
            co_return;
        }
        result_collector collector(*job_, sent, info, spool_);
        const bool ours = co_await collector.collect();
        if (!ours) {
            job_->announce("batch_ruled_out", sent);
            sent.ruled_out.push_back(std::exchange(sent.id, {}));
            co_await job_->save();
            co_return;
        }
        job_->announce("batch_ended", sent, info.status);
        sender_.on_batch_ran();
        co_await job_->close(sent, false);
    }

    batch_job* job_;
    batch_spool spool_;
    batch_sender sender_;
};

} // namespace
} // namespace detail

asio::awaitable<batch_progress> recover_batch(std::shared_ptr<batch_api> api, batch_ledger& ledger,
                                              batch_options options) {
    detail::batch_job job(std::move(api), ledger, std::move(options));
    detail::batch_driver driver(job);
    co_await driver.recover();
    co_return job.progress;
}

asio::awaitable<batch_progress> retrieve_batches(std::shared_ptr<batch_api> api,
                                                 batch_ledger& ledger, batch_options options) {
    detail::batch_job job(std::move(api), ledger, std::move(options));
    detail::batch_driver driver(job);
    co_await driver.retrieve();
    co_return job.progress;
}

} // namespace reprise
