// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/hedge.hpp>

#include "text/require.hpp"

#include <cmath>
#include <deque>
#include <mutex>
#include <vector>

namespace reprise {

class hedge::latencies {
public:
    void add(duration latency) {
        constexpr std::size_t most_kept = 500;
        const std::lock_guard lock(mutex_);
        if (by_age_.size() == most_kept) {
            by_length_.erase(std::ranges::lower_bound(by_length_, by_age_.front()));
            by_age_.pop_front();
        }
        by_age_.push_back(latency);
        by_length_.insert(std::ranges::upper_bound(by_length_, latency), latency);
    }

    std::optional<duration> just_above(double rank) {
        constexpr std::size_t least_known = 20;
        const std::lock_guard lock(mutex_);
        if (by_length_.size() < least_known) {
            return std::nullopt;
        }
        const double place = std::ceil(rank * static_cast<double>(by_length_.size()) / 100);
        // Where all take equally long, none is slow.
        return by_length_.at(static_cast<std::size_t>(place) - 1) + duration(1);
    }

private:
    std::mutex mutex_;
    std::deque<duration> by_age_;
    std::vector<duration> by_length_;
};

hedge hedge::none() noexcept {
    return {};
}

hedge hedge::fixed(duration delay) {
    hedge made;
    made.most_ = 1;
    made.fixed_ = detail::checked_duration(delay, "the delay of a hedge");
    return made;
}

hedge hedge::percentile(double rank) {
    detail::require(rank > 0 && rank < 100, "a percentile must be above 0 and below 100");
    hedge made;
    made.most_ = 1;
    made.rank_ = rank;
    made.seen_ = std::make_shared<latencies>();
    return made;
}

hedge hedge::at_most(int hedges) const {
    detail::require(hedges >= 1 && hedges <= 100, "the number of hedges must be from 1 to 100");
    hedge copy = *this;
    copy.most_ = most_ == 0 ? 0 : hedges;
    return copy;
}

std::optional<duration> hedge::delay() const {
    if (most_ == 0) {
        return std::nullopt;
    }
    return seen_ ? seen_->just_above(rank_) : fixed_;
}

void hedge::observe(duration latency) const {
    if (seen_) {
        seen_->add(std::clamp(latency, duration::zero(), longest_duration));
    }
}

} // namespace reprise
