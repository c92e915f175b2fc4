// SPDX-License-Identifier: BSL-1.0

#include "workflow/scheduler.hpp"

#include <reprise/retry/detail/retry_run.hpp>

#include "retry/task_group.hpp"
#include "workflow/task_run.hpp"

#include <deque>

namespace reprise::detail {
namespace {

class scheduler {
public:
    scheduler(job_state& job, job_stage stage, const asio::any_io_executor& strand)
        : job_(&job), stage_(stage), group_(strand), trace_(job.trace("")) {
        const auto& breaker = job.definition.errors.breaker;
        if (breaker && stage == job_stage::items) {
            breaker_.emplace(*breaker, job.options.time);
        }
    }

    asio::awaitable<void> run() {
        group_.spawn(dispatch());
        co_await group_.join();
        if (group_.is_cancelled()) {
            throw_cancelled();
        }
    }

private:
    asio::awaitable<void> dispatch() {
        while (!job_->is_stopping()) {
            if (running_ == job_->definition.max_parallel) {
                co_await task_left_.wait();
            } else if (!claimed_.empty()) {
                co_await start_next();
            } else {
                // A task that leaves during the claim may have queued more.
                const auto left_before = left_;
                co_await claim();
                if (claimed_.empty() && left_ == left_before) {
                    if (running_ == 0) {
                        break;
                    }
                    co_await task_left_.wait();
                }
            }
        }
    }

    asio::awaitable<void> claim() {
        std::vector<task_record> tasks;
        const auto count =
            static_cast<std::size_t>(std::clamp(job_->definition.max_parallel, 256, 4096));
        const auto read = [&](store_backend& store) { tasks = store.claim_tasks(stage_, count); };
        co_await job_->store.call(read);
        std::ranges::move(tasks, std::back_inserter(claimed_));
    }

    asio::awaitable<void> start_next() {
        circuit_breaker::permit permit =
            breaker_ ? breaker_->try_acquire(trace_) : circuit_breaker::permit();
        if (!breaker_ || permit) {
            ++running_;
            group_.spawn(run_task(std::move(claimed_.front()), std::move(permit)));
            claimed_.pop_front();
        } else if (const duration open = breaker_->remaining_open();
                   open > duration::zero() || running_ == 0) {
            co_await job_->options.time->sleep_until(job_->options.time->now() + open);
        } else {
            co_await task_left_.wait();
        }
    }

    asio::awaitable<void> run_task(task_record task, circuit_breaker::permit permit) {
        task_run run(*job_, std::move(task));
        const auto failed = co_await run.run();
        if (failed) {
            permit.report(!*failed, trace_);
        }
        permit = {};
        --running_;
        ++left_;
        task_left_.notify();
    }

    job_state* job_;
    job_stage stage_;
    task_group group_;
    trace_scope trace_;
    std::optional<circuit_breaker> breaker_;
    std::deque<task_record> claimed_;
    int running_ = 0;
    std::int64_t left_ = 0;
    wakeup task_left_;
};

} // namespace

asio::awaitable<void> drain_queue(job_state& job, job_stage stage) {
    scheduler one(job, stage, co_await asio::this_coro::executor);
    co_await one.run();
}

} // namespace reprise::detail
