// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/token_prices.hpp>

#include "llm/cost/price_list.hpp"
#include "retry/failure/usage_fields.hpp"
#include "text/ascii.hpp"

namespace reprise {
namespace {

/// One price for each of `detail::price_kinds`.
using price_row = std::array<double, detail::price_kinds.size()>;

/// Empty for the names of the standard tier.
std::string_view tier_named(std::string_view name) noexcept {
    if (text::is_one_of(
            name, {"auto", "default", "standard", "standard_only", "unspecified", "on_demand"})) {
        return {};
    }
    return name == "fast" ? "priority" : name;
}

/// The one for the longest prompts among those from `least` up to `input_tokens`; or null.
const price_variant* find_variant(const token_prices& prices, std::string_view tier,
                                  std::int64_t least, std::int64_t input_tokens) noexcept {
    const price_variant* found = nullptr;
    for (const price_variant& one : prices.variants) {
        if (one.tier == tier && one.above >= least && one.above < input_tokens &&
            (found == nullptr || one.above > found->above)) {
            found = &one;
        }
    }
    return found;
}

price_row changed_by(price_row row, const price_variant* variant) noexcept {
    if (variant == nullptr) {
        return row;
    }
    const double factor = variant->input && row[0] > 0 ? *variant->input / row[0] : 1;
    for (std::size_t i = 0; i < row.size(); ++i) {
        const auto member = detail::price_kinds[i].member;
        row[i] = (variant->*member)
                     .value_or(member == &price_variant::output ? row[i] : row[i] * factor);
    }
    return row;
}

price_row prices_for(const token_prices& prices, std::string_view tier,
                     std::int64_t input_tokens) noexcept {
    const double write = prices.cache_write.value_or(1.25 * prices.input);
    const price_row usual{prices.input, prices.output, prices.cached_input.value_or(prices.input),
                          write, prices.cache_write_1h.value_or(std::max(write, 2 * prices.input))};
    price_row row = changed_by(usual, find_variant(prices, {}, 1, input_tokens));
    if (tier.empty()) {
        return row;
    }
    const price_variant batch{{}, 0, prices.batch_input, prices.batch_output};
    const price_variant* own = find_variant(prices, tier, 0, 1);
    const price_row in_tier = changed_by(usual, own == nullptr && tier == "batch" ? &batch : own);
    for (std::size_t i = 0; i < row.size(); ++i) {
        row[i] = usual[i] > 0 ? row[i] * in_tier[i] / usual[i] : in_tier[i];
    }
    return changed_by(row, find_variant(prices, tier, 1, input_tokens));
}

} // namespace

bool token_prices::has_tier(std::string_view tier) const noexcept {
    tier = tier_named(tier);
    return tier.empty() || tier == "batch" || find_variant(*this, tier, 0, 1) != nullptr;
}

token_usage token_prices::priced(token_usage usage, std::string_view tier) const noexcept {
    if (!has_tier(tier)) {
        return usage;
    }
    const std::int64_t for_an_hour =
        std::min(usage.cache_write_1h_tokens, usage.cache_write_tokens);
    const std::array<std::int64_t, detail::price_kinds.size()> counts{
        std::max<std::int64_t>(usage.input_tokens - usage.cached_tokens - usage.cache_write_tokens,
                               0),
        usage.output_tokens, usage.cached_tokens, usage.cache_write_tokens - for_an_hour,
        for_an_hour};
    const price_row row = prices_for(*this, tier_named(tier), usage.input_tokens);
    double sum = 0;
    for (std::size_t i = 0; i < row.size(); ++i) {
        sum += static_cast<double>(counts[i]) * row[i];
    }
    usage.nanodollars = detail::to_nanodollars(sum / 1e6);
    usage.priced_tokens = usage.input_tokens + usage.output_tokens;
    return usage;
}

} // namespace reprise
