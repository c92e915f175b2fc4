// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/token_prices.hpp>

#include <atomic>
#include <mutex>
#include <set>

namespace reprise::detail {

/// One model's prices, and what its replies have shown of how it bills. Safe on many threads.
class tariff {
public:
    explicit tariff(token_prices its_prices) : prices(std::move(its_prices)) {}

    /// In nanodollars, in the dearest tier that was asked for or has been seen.
    std::int64_t worst_case(const token_usage& most, std::string_view asked_tier) const;

    /// Such a tier that has no price; empty if there is none.
    std::string unpriced_tier(std::string_view asked_tier) const;

    /// Takes in what a call of at most `most` was billed. Returns whether its tokens cost more than
    /// those, which then raises the worst case of later calls.
    bool learn(const token_usage& most, const token_usage& billed, std::string_view tier);

    const token_prices prices;

    /// How often a `max_tokens` that a limit chose has had to grow for an answer.
    std::atomic<int> growths_needed = 0;

private:
    mutable std::mutex mutex_;
    std::set<std::string, std::less<>> tiers_;
    double overrun_ = 1;
};

} // namespace reprise::detail
