// SPDX-License-Identifier: BSL-1.0

#include "retry/shared_policy.hpp"

namespace reprise::detail {

std::shared_ptr<policy_settings> shared_policy::make(const policy_settings& from) {
    return {std::make_unique<shared_policy>(from).release(),
            [](shared_policy* unwanted) { unwanted->close(); }};
}

shared_policy::shared_policy(const policy_settings& from) : policy_settings(from) {
    first.of = this;
}

shared_policy::~shared_policy() {
    std::default_delete<stripes>()(others_.load());
}

lease_count& shared_policy::count_of_new_thread() noexcept {
    if (const void* none = nullptr; first_thread.compare_exchange_strong(none, &thread_mark)) {
        return first;
    }
    std::unique_ptr<stripes> made;
    try {
        made = std::make_unique<stripes>();
    } catch (const std::bad_alloc&) {
        return first; // Slower, and as right.
    }
    for (auto& stripe : made->all) {
        stripe.counter.of = this;
    }
    stripes* earlier = nullptr;
    return (others_.compare_exchange_strong(earlier, made.get()) ? made.release() : earlier)->own();
}

/// A lease is taken from a copy, so none is taken from here on, and each count ends just once.
void shared_policy::close() noexcept {
    const auto close_count = [this](lease_count& count, std::size_t uncounted) {
        ++counts_left_;
        const std::size_t added = (uncounted * lease_count::lease) + lease_count::closed;
        if (count.value.fetch_add(added, std::memory_order_acq_rel) + added ==
            lease_count::closed) {
            --counts_left_;
        }
    };
    counts_left_ = 1;
    close_count(first, taken_by_first);
    if (stripes* others = others_.load()) {
        for (auto& stripe : others->all) {
            close_count(stripe.counter, 0);
        }
    }
    end_count();
}

void shared_policy::end_count() noexcept {
    if (--counts_left_ == 0) {
        std::default_delete<shared_policy>()(this);
    }
}

lease_count& policy_lease::take_elsewhere(const policy_core& core) noexcept {
    // Not through `first`, whose cache line is another thread's.
    auto& shared = const_cast<shared_policy&>(static_cast<const shared_policy&>(core));
    auto* others = shared.others_.load(std::memory_order_acquire);
    lease_count& count = others != nullptr ? others->own() : shared.count_of_new_thread();
    count.value.fetch_add(lease_count::lease, std::memory_order_relaxed);
    return count;
}

retry_policy policy_lease::policy() const noexcept {
    return access::policy_on({std::shared_ptr<void>(), count_ != nullptr ? count_->of : nullptr});
}

void policy_lease::end(lease_count& count) noexcept {
    count.of->end_count();
}

} // namespace reprise::detail
