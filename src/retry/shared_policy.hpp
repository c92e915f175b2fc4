// SPDX-License-Identifier: BSL-1.0

#pragma once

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

    lease_count& count_of_new_thread() noexcept;
    void close() noexcept;
    void end_count() noexcept;

    std::atomic<stripes*> others_ = nullptr;   // Made when a second thread comes.
    std::atomic<std::size_t> counts_left_ = 0; // Once it is closed: those that hold a lease.
};

} // namespace reprise::detail
