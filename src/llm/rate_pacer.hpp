// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/rate_gate.hpp>

#include <deque>

namespace reprise::detail {

/// A call that the pacer let through.
struct gate_ticket {
    std::int64_t number = 0;
    double tokens = 0;
};

/// Decides when the next call may go. Plain code: no I/O, no lock and no clock of its own.
///
/// Unpaced at first, it learns in cycles. A refusal, or a header that shows a limit used up, holds
/// everyone for the server's hint. The calls that got through in the cycle, over its length, are a
/// rate that the server is known to bear. The next cycle starts at that rate and speeds up ever
/// faster, until it meets the limit again or needs no pacing. When two cycles agree, the next
/// probes more gently.
class rate_pacer {
public:
    void restrict_to(const rate_limits& limits);

    /// How long to wait before asking again; zero means go. A `cautious` call cannot afford another
    /// refusal, so it goes only at the known rate.
    duration wait_for(time_point now, double tokens, bool cautious);

    gate_ticket admit(time_point now, double tokens);
    void report(const gate_ticket& ticket, time_point now, const backend_reply& result);

    /// How long the server's hint still holds everyone.
    duration held_for(time_point now) const noexcept;

    /// The part of that which was learned here, and not from other processes.
    duration own_hold(time_point now) const noexcept;

    /// The given limits are divided among so many processes, and one of them was told to wait.
    void share(time_point now, int processes, duration held_elsewhere);

private:
    struct sent_call {
        time_point at;
        bool refused = false;
    };

    void end_cycle(time_point now, duration hint);
    void start_cycle();
    double learned_rate(time_point now);
    void refill_tokens(time_point now);

    double token_share() const noexcept;

    rate_limits limits_;
    int processes_ = 1;
    time_point held_elsewhere_until_;
    double tokens_ = 0;
    time_point tokens_at_;
    time_point request_due_;

    std::deque<sent_call> cycle_;
    std::int64_t next_number_ = 0;
    bool holding_ = false;
    time_point hold_began_;
    time_point hold_until_;
    duration hint_{};

    double known_rate_ = 0; // Calls a second; zero while unpaced.
    double patience_ = 1;   // Stretches the probing.
    time_point resumed_at_;
    time_point last_sent_;
    std::int64_t credit_ = 0; // Calls that the headers say can go at once.
    std::int64_t most_remaining_ = 0;
};

} // namespace reprise::detail
