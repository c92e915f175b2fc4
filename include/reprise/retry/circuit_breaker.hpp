// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>
#include <reprise/trace/trace_scope.hpp>

#include <cstdint>
#include <memory>

namespace reprise {
namespace detail {
struct access;
struct policy_writer;
} // namespace detail

/// Whether a breaker admits all calls, none, or a few probes.
enum class circuit_state : std::uint8_t { closed, open, half_open };

/// When a breaker opens, and when it closes again.
struct circuit_breaker_options {
    int failure_threshold = 5;                    ///< Opens at this many failures in a row.
    duration open_for = std::chrono::seconds(30); ///< Then admits nothing for this long.
    int max_probes = 3;                           ///< Then admits this many calls at a time.
    int success_threshold = 3;                    ///< Closes when this many of them succeed.

    /// Above zero, this takes the place of `failure_threshold`: the breaker opens when at least
    /// this share of the calls in the window has failed.
    double failure_rate = 0;
    int minimum_calls = 20;                     ///< A window with fewer calls does not open it.
    duration window = std::chrono::seconds(30); ///< It slides in steps of a tenth.
};

/// Stops calls to a service that keeps failing. Copies share one state, and are thread-safe.
/// Changes of state are traced as `circuit_open`, `circuit_half_open` and `circuit_closed`.
class circuit_breaker {
    struct shared;

public:
    /// Permission for one call. Dropping it unused frees its place among the probes.
    class permit {
    public:
        permit() noexcept = default;

        /// Leaves `other` empty.
        permit(permit&& other) noexcept = default;

        /// Drops this permit, and takes the other.
        permit& operator=(permit&& other) noexcept;

        /// An unused permit counts as no call.
        ~permit();

        /// Whether the call may be made.
        explicit operator bool() const noexcept { return breaker_ != nullptr; }

        /// Says how the call went, and uses the permit up. A call that was admitted before the last
        /// change of state does not count.
        void report(bool healthy, const trace_scope& trace = {});

    private:
        friend class circuit_breaker;
        std::shared_ptr<shared> breaker_;
        std::uint64_t generation_ = 0;
    };

    /// Throws `std::invalid_argument` for a count below 1, a negative duration, a rate outside 0 to
    /// 1 or an empty window.
    explicit circuit_breaker(circuit_breaker_options options = {},
                             std::shared_ptr<clock> time = steady_clock());

    /// An empty permit means that the call must not be made.
    permit try_acquire(const trace_scope& trace = {}) const;

    /// The state at this moment.
    circuit_state state() const;

    /// How long it stays open: zero in the other states.
    duration remaining_open() const;

    /// The breaker that stands for this one on a step's alternative: this itself for 0, and for
    /// each other number one of its own with the same options. It is valid as long as this handle.
    const circuit_breaker& for_alternative(int number) const;

private:
    friend struct detail::access;
    friend struct detail::policy_writer;

    static permit admit(std::shared_ptr<shared> breaker, const trace_scope& trace);

    const circuit_breaker_options& options() const noexcept;

    std::shared_ptr<shared> shared_;
};

} // namespace reprise
