// SPDX-License-Identifier: BSL-1.0

#include "workflow/schedule/scheduler.hpp"

#include "async/task_group.hpp"
#include "workflow/lifecycle/job_stages.hpp"
#include "workflow/schedule/queue_visit.hpp"
#include "workflow/task/task_runner.hpp"

#include <deque>
#include <utility>

namespace reprise::detail {
namespace {

/// Asks `job_control`, claims, spawns and sleeps. It decides nothing.
class scheduler {
public:
    scheduler(job_context& job, const asio::any_io_executor& strand)
        : job_(&job), stage_(job.stage()), shared_(job.where.is_shared()),
          uses_breaker_(job.definition.errors.breaker && stage_ == job_stage::items),
          group_(strand) {}

    asio::awaitable<void> run() {
        group_.spawn(dispatch());
        co_await group_.join();
        if (group_.is_cancelled()) {
            throw_cancelled();
        }
        job_->control.on_stage_left();
        job_->outages.clear();
    }

private:
    asio::awaitable<void> dispatch() {
        for (bool more = true; more && is_active();) {
            const admission may = admitted();
            if (is_held_back()) {
                const auto next_look =
                    std::chrono::steady_clock::now() + std::chrono::milliseconds(10);
                co_await steady_clock()->sleep_until(next_look);
            } else if (may.tasks > 0 && !claimed_.empty()) {
                start_claimed();
            } else if (may.tasks == 0 && !shared_ && !(may.is_probing && claimed_.empty())) {
                co_await wait();
            } else {
                more = co_await claim_or_wait();
            }
        }
        if (job_->is_stopping()) {
            job_->follow_control();
            const auto stop_all = storing_stop(*job_);
            co_await job_->store.call(stop_all);
        }
    }

    /// Returns false when there is no more to do.
    asio::awaitable<bool> claim_or_wait() {
        const queue_request request = next_request();
        const auto left_before = left_;
        const bool only_undecided = job_->control.only_undecided();
        queue_answer answer = co_await visit_queue(*job_, request);
        generation_ = answer.breaker.generation;
        std::ranges::move(answer.tasks, std::back_inserter(claimed_));
        start_claimed();
        // A task that left during the visit may have queued more.
        if (!is_active() || left_ != left_before || (!shared_ && !answer.tasks.empty())) {
            co_return true;
        }
        if (job_->control.running() == 0 && !answer.may_have_more) {
            co_return false;
        }
        if (only_undecided && answer.tasks.empty()) {
            job_->control.on_queue_empty();
            job_->follow_control();
        }
        if (answer.breaker.state != circuit_state::open || !answer.may_have_more) {
            co_await wait();
        } else {
            co_await sleep_until(answer.breaker.open_until);
        }
        co_return true;
    }

    asio::awaitable<void> wait() {
        if (const auto next_probe = admitted().next_probe) {
            // A probe that is due may lack a slot or a task.
            const time_point soon = job_->now() + std::chrono::milliseconds(100);
            co_await sleep_until(std::max(*next_probe, soon));
        } else {
            co_await job_->wait_for_news();
        }
    }

    /// Nothing starts meanwhile, but a stop must be noticed.
    asio::awaitable<void> sleep_until(time_point due) const {
        const time_point soon = job_->now() + std::chrono::seconds(1);
        return job_->options.time->sleep_until(std::min(due, soon));
    }

    queue_request next_request() {
        // Claiming ahead saves visits, but would keep tasks from other workers, or evade a breaker.
        const std::int64_t limit = shared_ || uses_breaker_
                                       ? admitted().tasks
                                       : std::clamp(job_->definition.max_parallel, 256, 4096);
        const auto after = stage_ == job_stage::items ? job_->scope.after_position : 0;
        const int running = job_->control.running();
        return {{stage_, after, limit, running == 0},
                running,
                uses_breaker_,
                std::exchange(reports_, {})};
    }

    bool is_active() const { return !job_->is_stopping() && job_->stage() == stage_; }
    bool is_held_back() const { return job_->options.holds_back && job_->options.holds_back(); }
    admission admitted() const { return job_->control.next(job_->now()); }

    void start_claimed() {
        for (; is_active() && !claimed_.empty() && admitted().tasks > 0; claimed_.pop_front()) {
            job_->control.on_task_start(claimed_.front());
            group_.spawn(run_claimed(std::move(claimed_.front()), generation_));
        }
    }

    asio::awaitable<void> run_claimed(task_record task, std::uint64_t generation) {
        const task_id number = task.number;
        auto running = run_task(*job_, std::move(task));
        const task_outcome ended = co_await std::move(running);
        if (ended != task_outcome::left && uses_breaker_) {
            reports_.push_back({generation, ended == task_outcome::passed});
        }
        ++left_;
        job_->control.on_task_left(number);
        job_->wake_tasks();
    }

    job_context* job_;
    job_stage stage_;
    bool shared_;
    bool uses_breaker_;
    task_group group_;
    std::deque<task_record> claimed_;
    std::vector<circuit_report> reports_;
    std::uint64_t generation_ = 0;
    std::int64_t left_ = 0;
};

} // namespace

asio::awaitable<void> drain_queue(job_context& job) {
    scheduler one(job, co_await asio::this_coro::executor);
    co_await one.run();
}

} // namespace reprise::detail
