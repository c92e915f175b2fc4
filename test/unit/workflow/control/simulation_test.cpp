// SPDX-License-Identifier: BSL-1.0

// Whole jobs against `job_control`, with no clock, store or process.

#include "support/controlled_job.hpp"

#include <deque>
#include <random>

namespace reprise::test {

/// One job in a seeded world. It plays the scheduler, the tasks, the service and the operator.
///
/// The world keeps to what can be told apart at all. An outage begins only while enough items are
/// left to show it, and lasts until the job has noticed. Bad items are fewer than show an outage.
class simulated_job {
public:
    explicit simulated_job(unsigned seed) : random_(seed), job_(job_to_control(1 + below(12))) {
        job_.errors.max_outage = below(4) == 0 ? duration(2min) : duration(6h);
        tasks_.resize(20 + static_cast<std::size_t>(below(60)));
        for (detail::task_record& task : tasks_) {
            task.number = &task - tasks_.data() + 1;
        }
        for (int bad = below(5); bad > 0; --bad) {
            bad_items_[1 + below(static_cast<int>(tasks_.size()))] =
                std::array{400U, 403U, 500U, 503U}.at(static_cast<std::size_t>(below(4)));
        }
        counts_.total = std::ssize(tasks_);
        outages_left_ = below(3);
        kills_left_ = below(3);
    }

    /// Returns what went wrong, if anything.
    std::string run() {
        for (detail::task_record& task : tasks_) {
            queue_.push_back(task.number);
        }
        for (int runs = 0; counts_.pending() > 0; ++runs) {
            if (runs == 50 || !run_process(runs > 0)) {
                return "it never ends, with " + std::to_string(counts_.pending()) + " items left";
            }
            now_ += 10min;
        }
        for (const detail::task_record& task : tasks_) {
            if ((task.result.status == item_status::failed) != bad_items_.contains(task.number)) {
                return "item " + std::to_string(task.number) + " has the wrong status";
            }
        }
        return overran_ ? "too many ran at once" : "";
    }

    int outages = 0;
    int stops = 0;
    int kills = 0;

private:
    using verdict = detail::verdict;

    struct call {
        detail::task_id task;
        time_point began;
        unsigned status; ///< Zero stands for the end of a backoff.
    };

    int below(int limit) { return static_cast<int>(random_() % static_cast<unsigned>(limit)); }
    detail::task_record& task_of(detail::task_id id) {
        return tasks_.at(static_cast<std::size_t>(id - 1));
    }

    /// False if it would wait for ever.
    bool run_process(bool is_resumed) {
        detail::job_control control(job_, is_resumed, [](time_point) { return ""; });
        control_ = &control;
        control.remember({counts_, {}, {{"A", last_answered_}}, last_outage_});
        control.on_first_items(now_);
        for (int turns = 0; control.running() > 0 || (!control.stopped() && !queue_.empty());
             ++turns) {
            for (; !queue_.empty() && control.next(now_).tasks > 0; queue_.pop_front()) {
                control.on_task_start(task_of(queue_.front()));
                running_.insert(queue_.front());
                send(queue_.front());
            }
            if (queue_.empty() && control.only_undecided()) {
                control.on_queue_empty();
            }
            if (!resume_tasks() && (!pass_time() || turns > 100'000)) {
                return false;
            }
            if (kills_left_ > 0 && below(60) == 0) {
                --kills_left_;
                ++kills;
                break;
            }
        }
        stops += control.stopped() ? 1 : 0;
        last_answered_ = control.last_answered("A");
        last_outage_ = control.current_outage();
        queue_.insert(queue_.begin(), running_.begin(), running_.end());
        running_.clear();
        calls_.clear();
        undecided_.clear();
        control_ = nullptr;
        return true;
    }

    bool resume_tasks() {
        const auto resumed = control_->take_verdicts();
        for (const auto& [task, found] : resumed) {
            undecided_.erase(task) > 0 ? follow(task, found) : send(task);
        }
        return !resumed.empty();
    }

    /// To the next reply or probe. False if there is none.
    bool pass_time() {
        const auto probe =
            queue_.empty() || control_->stopped() ? std::nullopt : control_->next(now_).next_probe;
        if (probe && *probe > now_ && (calls_.empty() || *probe < calls_.begin()->first)) {
            now_ = *probe;
        } else if (!calls_.empty()) {
            const auto next = calls_.extract(calls_.begin());
            now_ = next.key();
            receive(next.mapped());
        } else {
            return false;
        }
        return true;
    }

    void send(detail::task_id task) {
        overran_ = overran_ || std::ranges::count_if(calls_, [](const auto& entry) {
                                   return entry.second.status != 0;
                               }) >= job_.max_parallel;
        // Answers that are under way would break the row, so the outage cuts those calls too.
        if (now_ >= down_until_ && outages_left_ > 0 && queue_.size() >= 20 &&
            !control_->current_outage() && below(25) == 0) {
            --outages_left_;
            ++outages;
            down_until_ = time_point::max();
            down_status_ = std::array{429U, 502U, 503U}.at(static_cast<std::size_t>(below(3)));
        }
        const auto bad = bad_items_.find(task);
        unsigned status = bad != bad_items_.end() ? bad->second : 200;
        status = below(10) == 0 ? 1 : status; // A rate limit, which one retry outlasts.
        status = now_ < down_until_ ? down_status_ : status;
        calls_.emplace(now_ + std::chrono::milliseconds(1 + below(3000)), call{task, now_, status});
    }

    void receive(call ended) {
        detail::task_record& task = task_of(ended.task);
        if (ended.status > 1 && down_until_ == time_point::max()) {
            ended.status = down_status_;
        }
        if (ended.status == 0) {
            control_->on_backoff_over(task.number);
        } else if (ended.status == 1) {
            control_->on_attempt("A", false);
            if (control_->on_backoff(task.number, "A", 1s, [] { return std::size_t{100}; })) {
                calls_.emplace(now_ + 1s, call{task.number, now_, 0});
            } else {
                send(task.number);
            }
        } else if (ended.status == 200) {
            control_->on_attempt("A", true);
            control_->on_step_end(task, job_.steps[0], detail::produced{nullptr, ended.began},
                                  now_);
            end(task, item_status::completed);
        } else {
            failure error = http_error(ended.status);
            if (ended.status == 429) {
                error.retry_after = std::chrono::seconds(below(2) == 0 ? 5 : 300);
            }
            follow(task.number,
                   control_->on_step_end(task, job_.steps[0],
                                         give_up_on(task, error, ended.began, now_), now_));
        }
        if (control_->current_outage() && down_until_ == time_point::max()) {
            down_until_ = now_ + std::chrono::seconds(below(600));
        }
    }

    void follow(detail::task_id id, verdict found) {
        if (found == verdict::undecided) {
            undecided_.insert(id);
        } else if (found == verdict::own_fault) {
            end(task_of(id), item_status::failed);
        } else {
            ++task_of(id).round;
            queue_.push_back(id);
            running_.erase(id);
            control_->on_task_left(id);
        }
    }

    void end(detail::task_record& task, item_status status) {
        task.result.status = status;
        control_->on_task_end(task, item_action::dead_letter);
        counts_.add(status, 1);
        control_->on_counts(counts_);
        running_.erase(task.number);
        control_->on_task_left(task.number);
    }

    std::minstd_rand random_;
    job_definition job_;
    time_point now_{1h};
    int outages_left_ = 0;
    int kills_left_ = 0;
    bool overran_ = false;

    // The service.
    std::map<detail::task_id, unsigned> bad_items_;
    time_point down_until_;
    unsigned down_status_ = 0;

    // The store.
    std::vector<detail::task_record> tasks_;
    std::deque<detail::task_id> queue_;
    item_counts counts_;
    time_point last_answered_ = time_point::min();
    std::optional<detail::outage> last_outage_;

    // The process.
    detail::job_control* control_ = nullptr;
    std::multimap<time_point, call> calls_;
    std::set<detail::task_id> running_;
    std::set<detail::task_id> undecided_;
};

BOOST_AUTO_TEST_SUITE(workflow_suite)

BOOST_AUTO_TEST_CASE(in_ten_thousand_jobs_sound_items_complete_bad_ones_end_and_none_hangs) {
    std::array<int, 3> met{};
    for (unsigned seed = 1; seed <= 10'000; ++seed) {
        simulated_job job(seed * 7919);
        const std::string fault = job.run();
        BOOST_TEST(fault.empty(), "seed " << seed << ": " << fault);
        met = {met[0] + job.outages, met[1] + job.stops, met[2] + job.kills};
    }
    BOOST_TEST_MESSAGE(met[0] << " outages, " << met[1] << " stops, " << met[2] << " kills");
    BOOST_TEST(std::ranges::min(met) > 500);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
