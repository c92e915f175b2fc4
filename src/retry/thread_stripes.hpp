// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/policy_lease.hpp>

#include <array>
#include <atomic>
#include <cstddef>

namespace reprise::detail {

/// From 1, in the order in which threads first ask.
inline unsigned thread_number() noexcept {
    static std::atomic<unsigned> threads = 0;
    thread_local unsigned own = 0;
    if (own == 0) {
        own = threads.fetch_add(1, std::memory_order_relaxed) + 1;
    }
    return own;
}

/// Counters that lie apart, so that threads which count at once do not fight for a cache line. With
/// many threads some share one, so each must still be atomic.
template <class Counter>
struct thread_stripes {
    struct alignas(policy_core::cache_distance) stripe {
        Counter counter{};
    };

    Counter& own() noexcept { return all[thread_number() % all.size()].counter; }

    std::array<stripe, 16> all;
};

} // namespace reprise::detail
