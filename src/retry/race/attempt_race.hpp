// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/retry/detail/retry_run.hpp>

#include "async/stopwatch.hpp"
#include "async/task_group.hpp"
#include "retry/guards/run_guards.hpp"
#include "retry/policy/policy_settings.hpp"

namespace reprise::detail {

/// Why an attempt was cancelled, if its caller did not do that.
enum class cut_by : std::uint8_t { nothing, timeout, deadline, winner };

/// One attempt of a race.
struct racer {
    racer(attempt_race& its_race, clock& time, std::size_t its_index)
        : race(&its_race), watch(time), index(its_index) {}

    attempt_race* race;
    stopwatch watch;
    std::size_t index; ///< In the round; hedges are above 0.
    token_usage cost;
    circuit_breaker::permit permit; ///< Of a hedge; the guards hold that of the first.
    concurrency_limit::place place;
    std::weak_ptr<spawned_task> task;
    cut_by cut = cut_by::nothing;
    bool ended = false;
};

/// Runs an attempt against its timeout, the deadline and its hedges, all on one strand. Together
/// those attempts are a round, which joins the history only once all of them have ended.
class attempt_race {
public:
    /// What it borrows must outlive it. It adds each hedge to `runs`. `journal` may be null.
    attempt_race(retry_state& decisions, run_guards& guards, judged_step step, attempt first,
                 int& runs, retry_journal* journal) noexcept
        : decisions_(&decisions), guards_(&guards), step_(std::move(step)),
          first_(std::move(first)), runs_(&runs), journal_(journal) {}

    /// Returns whether an attempt succeeded. If none did, the failure that asks for most is last in
    /// the history, and is still to be decided on.
    asio::awaitable<bool> run();

    /// As `attempt::untimed`.
    asio::awaitable<void> untimed(racer& one, asio::awaitable<void> wait);

    bool is_won() const noexcept { return is_won_; }

    /// Whether the last attempt to fail threw by itself, and not for being cancelled.
    bool last_threw() const noexcept { return last_threw_; }

private:
    const policy_settings& policy() const noexcept { return settings_of(decisions_->policy()); }

    asio::awaitable<void> run_round();
    racer& enter(attempt_record record, concurrency_limit::place place);
    asio::awaitable<void> run_one(racer& one);
    void finish(racer& one, std::optional<failure> error);
    failure failure_of_cut(cut_by cause) const;
    void cut_all(cut_by cause);
    void try_hedge();
    void record_round();

    asio::awaitable<void> put_off_deadline_by(asio::awaitable<void> wait);
    asio::awaitable<void> watch_deadline();
    asio::awaitable<void> watch_slowness(duration delay);

    retry_state* decisions_;
    run_guards* guards_;
    judged_step step_;
    attempt first_;
    int* runs_;
    retry_journal* journal_;
    bool is_deadline_stopped_ = false;
    wakeup deadline_restarted_;
    std::vector<attempt_record> round_;
    std::list<racer> racers_;
    // Apart, since a step may outlast a partial cancellation, and must still meet its limits.
    task_group* attempts_ = nullptr;
    task_group* watchers_ = nullptr;
    bool is_won_ = false;
    bool last_threw_ = false;
};

/// The failure of work that passed its `timeout` or its `deadline`, as `limit_name` says.
failure out_of_time(std::string_view limit_name, duration limit);

} // namespace reprise::detail
