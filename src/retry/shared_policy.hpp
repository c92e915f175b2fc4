// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/policy_lease.hpp>

#include "retry/policy_settings.hpp"
#include "retry/thread_stripes.hpp"

namespace reprise::detail {

/// The settings that the copies of a policy share. It goes with the last copy or lease.
class shared_policy final : public policy_settings {
public:
    static std::shared_ptr<policy_settings> make(const policy_settings& from);

    explicit shared_policy(const policy_settings& from);
    ~shared_policy();

private:
    friend class policy_lease;
    using stripes = thread_stripes<lease_count>;

    lease_count& count_of_this_thread() const noexcept;
    lease_count& count_of_new_thread() const noexcept;
    void close() noexcept;
    void end_count() noexcept;

    retry_policy unowned_;

    // Many a policy sees one thread alone, and needs no stripes.
    mutable std::atomic<unsigned> first_thread_ = 0;
    mutable std::atomic<stripes*> others_ = nullptr;
    std::atomic<std::size_t> counts_left_ = 0; // Once it is closed: those that hold a lease.
    [[maybe_unused]] std::array<std::byte, cache_distance> distance_{};
    mutable lease_count first_;
    [[maybe_unused]] std::array<std::byte, cache_distance> distance_from_next_{};
};

} // namespace reprise::detail
