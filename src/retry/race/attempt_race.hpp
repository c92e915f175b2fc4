// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/outcome.hpp>
#include <reprise/retry/retry_state.hpp>

#include "async/task_group.hpp"
#include "retry/race/stopwatch.hpp"

namespace reprise::detail {

/// Why an attempt was cancelled, if its caller did not do that.
enum class cut_by : std::uint8_t { nothing, timeout, deadline, winner };

/// One attempt of a race.
struct racer {
    racer(clock& time, std::size_t its_index) : watch(time), index(its_index) {}

    stopwatch watch;
    std::size_t index; ///< In the round; hedges are above 0.
    token_usage cost;
    circuit_breaker::permit permit; ///< Of a hedge; the run holds that of the first.
    concurrency_limit::place place;
    std::weak_ptr<spawned_task> task;
    cut_by cut = cut_by::nothing;
    bool ended = false;
};

/// Runs an attempt against its timeout, the deadline and its hedges, all on one strand.
/// `retry_state` decides whether there is a hedge, and is told nothing until the round is over.
class attempt_race {
public:
    using starter = std::function<asio::awaitable<outcome<void>>(racer&)>;

    /// All three must outlive it.
    attempt_race(const retry_policy& policy, retry_state& decisions,
                 const trace_scope& trace) noexcept
        : policy_(&policy), decisions_(&decisions), trace_(&trace) {}

    /// Ends when all its attempts have. Each then has its error in the round, but for the winner.
    asio::awaitable<void> run(starter start, concurrency_limit::place first_place);

    bool is_won() const noexcept { return is_won_; }
    std::vector<attempt_record>& round() noexcept { return round_; }
    std::list<racer>& racers() noexcept { return racers_; }

private:
    asio::awaitable<void> run_round(concurrency_limit::place first_place);
    racer& enter(attempt_record record, concurrency_limit::place place);
    asio::awaitable<void> run_one(racer& one);
    void finish(racer& one, outcome<void> ended);
    failure failure_of_cut(cut_by cause) const;
    void cut_all(cut_by cause);
    void try_hedge();

    asio::awaitable<void> watch_deadline(time_point deadline);
    asio::awaitable<void> watch_slowness(duration delay);

    const retry_policy* policy_;
    retry_state* decisions_;
    const trace_scope* trace_;
    starter start_;
    std::vector<attempt_record> round_;
    std::list<racer> racers_;
    // Apart, since a step may outlast a partial cancellation, and must still meet its limits.
    task_group* attempts_ = nullptr;
    task_group* watchers_ = nullptr;
    bool is_won_ = false;
};

/// The failure of work that passed its `timeout` or its `deadline`, as `limit_name` says.
failure out_of_time(std::string_view limit_name, duration limit);

} // namespace reprise::detail
