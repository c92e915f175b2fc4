// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_state.hpp>

namespace reprise::detail {

/// What one run of the loop owes to the deadline, the breaker, the throttle and the concurrency
/// limit of its policy.
class run_guards {
public:
    /// Both must outlive it.
    run_guards(retry_state& decisions, const trace_scope& trace) noexcept
        : decisions_(&decisions), trace_(&trace) {}

    /// Queues for a place, until the deadline at most.
    asio::awaitable<void> take_place();

    /// Whether an attempt may begin. It passes over the alternatives whose circuit is open.
    stop_reason admit();

    void on_success();

    /// Tells the guards of the last failure in the history, and has it decided.
    retry_decision decide_on_failure();

    /// Tells a breaker of the failure of the attempt that held the permit.
    void report(circuit_breaker::permit& held, const failure& error) const;

    /// That of `skip_while_down` is held for as long as the run stays with an alternative.
    circuit_breaker::permit permit;
    concurrency_limit::place place;

private:
    asio::awaitable<void> queue_in(const concurrency_limit& limit);

    retry_state* decisions_;
    const trace_scope* trace_;
};

} // namespace reprise::detail
