// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_policy.hpp>

#include <atomic>
#include <utility>

namespace reprise::detail {

class shared_policy;

/// The leases that one thread has taken on a policy.
struct lease_count {
    static constexpr std::size_t closed = 1; ///< No copy of the policy is left.
    static constexpr std::size_t lease = 2;

    std::atomic<std::size_t> value = 0;
    shared_policy* of = nullptr;
};

/// Keeps a policy's settings alive for one run, as a copy of it would. Copies share one count,
/// which threads would fight for at each call; leases are counted apart for each thread.
class policy_lease {
public:
    explicit policy_lease(const retry_policy& policy) noexcept;
    policy_lease(policy_lease&& other) noexcept : count_(std::exchange(other.count_, nullptr)) {}

    ~policy_lease() {
        if (count_ != nullptr &&
            count_->value.fetch_sub(lease_count::lease, std::memory_order_acq_rel) ==
                lease_count::lease + lease_count::closed) {
            end_count();
        }
    }

    /// It owns nothing, so neither it nor a copy of it may outlive the lease.
    const retry_policy& policy() const noexcept;

private:
    void end_count() noexcept;

    lease_count* count_ = nullptr; // Null for the default policy.
};

} // namespace reprise::detail
