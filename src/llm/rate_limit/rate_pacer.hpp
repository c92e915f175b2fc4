// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/rate_gate.hpp>

#include <deque>

namespace reprise::detail {

/// A call that the pacer let through.
struct gate_ticket {
    std::int64_t number = 0;
    double tokens = 0;
    bool is_scout = false; ///< Ask `rate_pacer::may_send` before it is written.
};

/// Decides when the next call may go. Plain code: no I/O, no lock and no clock of its own.
///
/// The first calls are scouts. A few go at once, and each that has been answered, or out for a
/// moment with no refusal, lets two more go. That delays many calls by little more than a handshake
/// or two, and spares most of it a refusal.
///
/// From there it learns in cycles. A refusal, or a header that shows a limit used up, holds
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

    /// A call that `can_scout` tells when it has its connection.
    gate_ticket admit(time_point now, double tokens, bool can_scout = false);

    /// For a scout that is about to be written. If a refusal has come since it was admitted, it
    /// must not be, and is not reported.
    bool may_send(const gate_ticket& ticket, time_point now);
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
        time_point proven_at; ///< From when it lets two more go.
        bool has_passed;      ///< It was sent, and has not been refused.
    };

    /// Null for a call from before the last hold.
    sent_call* in_cycle(const gate_ticket& ticket) noexcept;
    bool is_scouting() const noexcept;
    bool awaits_scouts(time_point now) const noexcept;
    void return_tokens(time_point now, double unused);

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
    duration quickest_refusal_ = longest_duration; // Of this cycle.
    bool was_ever_held_ = false;

    double known_rate_ = 0; // Calls a second; zero while unpaced.
    double patience_ = 1;   // Stretches the probing.
    time_point resumed_at_;
    time_point rising_since_;
    time_point last_sent_;
    std::int64_t credit_ = 0; // Calls that the headers say can go at once.
    std::int64_t most_remaining_ = 0;
};

} // namespace reprise::detail
