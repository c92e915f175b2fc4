// SPDX-License-Identifier: BSL-1.0

#include "retry/shared_policy.hpp"

namespace reprise::detail {

std::shared_ptr<policy_settings> shared_policy::make(const policy_settings& from) {
    return {std::make_unique<shared_policy>(from).release(),
            [](shared_policy* unwanted) { unwanted->close(); }};
}

shared_policy::shared_policy(const policy_settings& from)
    : policy_settings(from), unowned_(access::policy_on({std::shared_ptr<void>(), this})) {
    first_.of = this;
}

shared_policy::~shared_policy() {
    std::default_delete<stripes>()(others_.load());
}

lease_count& shared_policy::count_of_this_thread() const noexcept {
    if (first_thread_.load(std::memory_order_relaxed) == thread_number()) {
        return first_;
    }
    stripes* others = others_.load(std::memory_order_acquire);
    return others != nullptr ? others->own() : count_of_new_thread();
}

lease_count& shared_policy::count_of_new_thread() const noexcept {
    if (unsigned none = 0; first_thread_.compare_exchange_strong(none, thread_number())) {
        return first_;
    }
    std::unique_ptr<stripes> made;
    try {
        made = std::make_unique<stripes>();
    } catch (const std::bad_alloc&) {
        return first_; // Slower, and as right.
    }
    for (auto& stripe : made->all) {
        stripe.counter.of = first_.of;
    }
    stripes* earlier = nullptr;
    return (others_.compare_exchange_strong(earlier, made.get()) ? made.release() : earlier)->own();
}

/// A lease is taken from a copy, so none is taken from here on, and each count ends just once.
void shared_policy::close() noexcept {
    const auto close_count = [this](lease_count& count) {
        ++counts_left_;
        if (count.value.fetch_or(lease_count::closed, std::memory_order_acq_rel) == 0) {
            --counts_left_;
        }
    };
    counts_left_ = 1;
    close_count(first_);
    if (stripes* others = others_.load()) {
        for (auto& stripe : others->all) {
            close_count(stripe.counter);
        }
    }
    end_count();
}

void shared_policy::end_count() noexcept {
    if (--counts_left_ == 0) {
        std::default_delete<shared_policy>()(this);
    }
}

policy_lease::policy_lease(const retry_policy& policy) noexcept {
    if (const auto* own = access::own_settings(policy)) {
        count_ = &static_cast<const shared_policy*>(own)->count_of_this_thread();
        count_->value.fetch_add(lease_count::lease, std::memory_order_relaxed);
    }
}

const retry_policy& policy_lease::policy() const noexcept {
    if (count_ != nullptr) {
        return count_->of->unowned_;
    }
    static const retry_policy usual;
    return usual;
}

void policy_lease::end_count() noexcept {
    count_->of->end_count();
}

} // namespace reprise::detail
