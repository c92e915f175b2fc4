// SPDX-License-Identifier: BSL-1.0

#include "workflow/schedule/scheduler.hpp"

#include <reprise/cancellation.hpp>

#include "async/task_group.hpp"
#include "workflow/lifecycle/job_stages.hpp"
#include "workflow/schedule/queue_visit.hpp"
#include "workflow/task/task_run.hpp"

#include <deque>
#include <utility>

namespace reprise::detail {
namespace {

class scheduler {
public:
    scheduler(job_state& job, const asio::any_io_executor& strand)
        : job_(&job), stage_(job.stage()), shared_(job.where.is_shared()),
          uses_breaker_(job.definition.errors.breaker && stage_ == job_stage::items),
          group_(strand) {}

    asio::awaitable<void> run() {
        group_.spawn(dispatch());
        co_await group_.join();
        if (group_.is_cancelled()) {
            throw_cancelled();
        }
    }

private:
    asio::awaitable<void> dispatch() {
        for (bool more = true; more && is_active();) {
            if (free_slots() > 0 && !claimed_.empty()) {
                start_claimed();
            } else if (free_slots() == 0 && !shared_ && !(is_held() && claimed_.empty())) {
                co_await wait();
            } else {
                more = co_await claim_or_wait();
            }
        }
        if (is_held()) {
            job_->progress.activity.clear();
        }
        if (job_->is_stopping()) {
            const auto stop_all = storing_stop(*job_);
            co_await job_->store.call(stop_all);
        }
    }

    /// Returns false when there is no more to do.
    asio::awaitable<bool> claim_or_wait() {
        const queue_request request = next_request();
        const auto left_before = left_;
        const bool only_suspects =
            running_ > 0 && std::cmp_equal(running_, job_->outage.suspects());
        queue_answer answer = co_await visit_queue(*job_, request);
        generation_ = answer.breaker.generation;
        std::ranges::move(answer.tasks, std::back_inserter(claimed_));
        start_claimed();
        // A task that left during the visit may have queued more.
        if (!is_active() || left_ != left_before || (!shared_ && !answer.tasks.empty())) {
            co_return true;
        }
        if (running_ == 0 && !answer.may_have_more) {
            co_return false;
        }
        if (only_suspects && answer.tasks.empty()) {
            job_->outage.settle_suspects(job_outage::fault::own); // Nothing is left to tell by.
        }
        if (answer.breaker.state != circuit_state::open || !answer.may_have_more) {
            co_await wait();
        } else {
            co_await doze_until(answer.breaker.open_until);
        }
        co_return true;
    }

    asio::awaitable<void> wait() {
        if (is_held()) {
            job_->outage.show_or_stop();
        }
        if (!is_held() || job_->outage.next_probe() == time_point::max()) {
            co_await job_->wait_for_news();
        } else if (is_active()) {
            // A probe that is due may lack a slot or a task.
            const time_point soon = job_->options.time->now() + std::chrono::milliseconds(100);
            co_await doze_until(std::max(job_->outage.next_probe(), soon));
        }
    }

    /// Nothing starts meanwhile, but a stop must be noticed.
    asio::awaitable<void> doze_until(time_point due) const {
        clock& time = *job_->options.time;
        return time.sleep_until(std::min<time_point>(due, time.now() + std::chrono::seconds(1)));
    }

    queue_request next_request() {
        // Claiming ahead saves visits, but would keep tasks from other workers, or evade a breaker.
        const std::int64_t limit = shared_ || uses_breaker_
                                       ? free_slots()
                                       : std::clamp(job_->definition.max_parallel, 256, 4096);
        const auto after = stage_ == job_stage::items ? job_->scope.after_position : 0;
        return {{stage_, after, limit, running_ == 0},
                running_,
                uses_breaker_,
                std::exchange(reports_, {})};
    }

    bool is_active() const { return !job_->is_stopping() && job_->stage() == stage_; }
    bool is_held() const { return stage_ == job_stage::items && job_->outage.holds_queue(); }

    int free_slots() const {
        const int free = alone_ ? 0 : job_->slots.free();
        return is_held()
                   ? std::min(free, job_->options.time->now() >= job_->outage.next_probe() ? 1 : 0)
                   : free;
    }

    void start_claimed() {
        for (; is_active() && free_slots() > 0 && !claimed_.empty(); claimed_.pop_front()) {
            ++running_;
            job_->slots.take();
            if (is_held()) {
                job_->outage.begin_probe(claimed_.front().number);
            }
            alone_ = claimed_.front().crashes >= crashes_until_alone;
            group_.spawn(run_task(std::move(claimed_.front()), generation_));
        }
    }

    asio::awaitable<void> run_task(task_record task, std::uint64_t generation) {
        const std::int64_t number = task.number;
        task_run run(*job_, std::move(task));
        const auto failed = co_await run.run();
        if (failed && uses_breaker_) {
            reports_.push_back({generation, !*failed});
        }
        job_->outage.on_task_left(number);
        alone_ = false;
        --running_;
        ++left_;
        job_->slots.release();
    }

    job_state* job_;
    job_stage stage_;
    bool shared_;
    bool uses_breaker_;
    task_group group_;
    std::deque<task_record> claimed_;
    std::vector<circuit_report> reports_;
    std::uint64_t generation_ = 0;
    int running_ = 0;
    bool alone_ = false;
    std::int64_t left_ = 0;
};

} // namespace

asio::awaitable<void> drain_queue(job_state& job) {
    scheduler one(job, co_await asio::this_coro::executor);
    co_await one.run();
}

} // namespace reprise::detail
