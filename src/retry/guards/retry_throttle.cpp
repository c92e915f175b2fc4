// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/retry_throttle.hpp>

#include "retry/guards/siblings.hpp"
#include "text/require.hpp"

#include <atomic>
#include <cmath>

namespace reprise {

/// Counts in thousandths of a token, so that no rounding builds up.
struct retry_throttle::shared {
    std::int64_t most = 0;
    std::int64_t gain = 0;
    std::atomic<std::int64_t> left = 0;
    detail::siblings<retry_throttle> others;

    std::int64_t add(std::int64_t change) noexcept {
        std::int64_t before = left.load(std::memory_order_relaxed);
        for (;;) {
            const auto after = std::clamp<std::int64_t>(before + change, 0, most);
            if (after == before ||
                left.compare_exchange_weak(before, after, std::memory_order_relaxed)) {
                return after;
            }
        }
    }
};

retry_throttle::retry_throttle(double max_tokens, double token_ratio)
    : shared_(std::make_shared<shared>()) {
    const auto in_range = [](double number) { return number >= 0.001 && number <= 1e9; };
    detail::require(in_range(max_tokens) && in_range(token_ratio),
                    "max_tokens and token_ratio must be from 0.001 to 1e9");
    shared_->most = std::llround(max_tokens * 1000);
    shared_->gain = std::llround(token_ratio * 1000);
    shared_->left = shared_->most;
}

void retry_throttle::record_success() const noexcept {
    shared_->add(shared_->gain);
}

bool retry_throttle::record_failure() const noexcept {
    return shared_->add(-1000) * 2 > shared_->most;
}

double retry_throttle::max_tokens() const noexcept {
    return static_cast<double>(shared_->most) / 1000;
}

double retry_throttle::token_ratio() const noexcept {
    return static_cast<double>(shared_->gain) / 1000;
}

bool retry_throttle::try_take() const noexcept {
    std::int64_t before = shared_->left.load(std::memory_order_relaxed);
    while ((before - 1000) * 2 > shared_->most) {
        if (shared_->left.compare_exchange_weak(before, before - 1000, std::memory_order_relaxed)) {
            return true;
        }
    }
    return false;
}

const retry_throttle& retry_throttle::for_alternative(int number) const {
    const auto make = [&] { return retry_throttle(max_tokens(), token_ratio()); };
    return number == 0 ? *this : shared_->others.at(number, make);
}

double retry_throttle::tokens() const noexcept {
    return static_cast<double>(shared_->left.load()) / 1000;
}

} // namespace reprise
