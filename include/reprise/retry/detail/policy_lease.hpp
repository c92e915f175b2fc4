// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_policy.hpp>

#include <atomic>
#include <utility>

namespace reprise::detail {

class shared_policy;

/// The leases that a thread has taken on a policy.
struct lease_count {
    static constexpr std::size_t closed = 1; ///< No copy of the policy is left.
    static constexpr std::size_t lease = 2;

    std::atomic<std::size_t> value = 0;
    shared_policy* of = nullptr;
};

/// Its address tells the running threads apart.
inline thread_local char thread_mark = 0;

/// The part of a policy's settings that a run which succeeds at once needs.
struct policy_core {
    /// Two lines, since processors fetch them in pairs.
    static constexpr std::size_t cache_distance = 128;

    policy_core() noexcept = default;
    policy_core(const policy_core&) noexcept {} // None of it is a setting.

    /// Many a policy sees one thread alone. The first to come counts here, and needs no locked
    /// instruction to take a lease: what it has taken is added to `first` when that is closed.
    mutable lease_count first;
    mutable std::atomic<std::size_t> taken_by_first = 0;

    char distance[cache_distance]{}; // NOLINT(*-avoid-c-arrays): all threads read what follows.
    mutable std::atomic<const void*> first_thread = nullptr;
    bool has_limits = false; ///< Even a first attempt has something to heed.
};

/// Keeps a policy's settings alive for one run, as a copy of it would. Copies share one count,
/// which threads would fight for at each call; leases are counted apart for each thread.
class policy_lease {
public:
    explicit policy_lease(const retry_policy& policy) noexcept {
        const policy_core* core = policy.settings_.get();
        if (core == nullptr) {
            return;
        }
        if (core->first_thread.load(std::memory_order_relaxed) == &thread_mark) {
            auto& taken = core->taken_by_first;
            taken.store(taken.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
            count_ = &core->first;
        } else {
            count_ = &take_elsewhere(*core);
        }
    }

    policy_lease(policy_lease&& other) noexcept : count_(std::exchange(other.count_, nullptr)) {}

    ~policy_lease() {
        if (count_ != nullptr &&
            count_->value.fetch_sub(lease_count::lease, std::memory_order_acq_rel) ==
                lease_count::lease + lease_count::closed) {
            end(*count_);
        }
    }

    static bool has_limits(const retry_policy& policy) noexcept {
        return policy.settings_ && policy.settings_->has_limits;
    }

    /// It owns nothing, so neither it nor a copy of it may outlive the lease.
    retry_policy policy() const noexcept;

private:
    static lease_count& take_elsewhere(const policy_core& core) noexcept;
    static void end(lease_count& count) noexcept;

    lease_count* count_ = nullptr; // Null for the default policy.
};

} // namespace reprise::detail
