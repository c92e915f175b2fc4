// SPDX-License-Identifier: BSL-1.0

#include "llm/cost/tariff.hpp"

#include "llm/cost/worst_case.hpp"

#include <cmath>

namespace reprise::detail {

std::int64_t tariff::worst_case(const token_usage& most, std::string_view asked_tier) const {
    // A provider may serve any request in its standard tier.
    std::int64_t worst =
        std::max(most_cost_of(most, prices, {}), most_cost_of(most, prices, asked_tier));
    const std::lock_guard lock(mutex_);
    for (const std::string& tier : tiers_) {
        worst = std::max(worst, most_cost_of(most, prices, tier));
    }
    return std::llround(std::min(static_cast<double>(worst) * overrun_, 1e18));
}

std::string tariff::unpriced_tier(std::string_view asked_tier) const {
    if (!prices.has_tier(asked_tier)) {
        return std::string(asked_tier);
    }
    const std::lock_guard lock(mutex_);
    const auto found =
        std::ranges::find_if(tiers_, [&](const auto& tier) { return !prices.has_tier(tier); });
    return found != tiers_.end() ? *found : std::string();
}

bool tariff::learn(const token_usage& most, const token_usage& billed, std::string_view tier) {
    constexpr std::size_t most_tiers = 16;
    const std::int64_t foreseen = most_cost_of(most, prices, tier);
    const double overrun =
        foreseen > 0 ? static_cast<double>(billed.nanodollars) / static_cast<double>(foreseen) : 1;
    const std::lock_guard lock(mutex_);
    if (!tier.empty() && tiers_.size() < most_tiers && !tiers_.contains(tier)) {
        tiers_.emplace(tier);
    }
    const bool rises = overrun > overrun_;
    overrun_ = std::max(overrun_, overrun);
    return rises;
}

} // namespace reprise::detail
