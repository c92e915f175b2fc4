// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/token_prices.hpp>

#include "llm/cost/price_list.hpp"
#include "retry/failure/usage_fields.hpp"

namespace reprise {

token_usage token_prices::priced(token_usage usage, bool in_batch) const noexcept {
    const bool is_long = usage.input_tokens > long_above;
    const auto rise = [&](std::optional<double> higher, double usual) {
        return is_long && higher && usual > 0 ? *higher / usual : 1;
    };
    const double plain = in_batch ? batch_input.value_or(input) : input;
    const auto fresh = std::max<std::int64_t>(
        usage.input_tokens - usage.cached_tokens - usage.cache_write_tokens, 0);
    const double read =
        (static_cast<double>(fresh) * plain) +
        (static_cast<double>(usage.cached_tokens) * std::min(cached_input.value_or(plain), plain)) +
        (static_cast<double>(usage.cache_write_tokens) * cache_write.value_or(plain));
    const double written = static_cast<double>(usage.output_tokens) *
                           (in_batch ? batch_output.value_or(output) : output);
    usage.nanodollars = detail::to_nanodollars(
        ((read * rise(long_input, input)) + (written * rise(long_output, output))) / 1e6);
    usage.priced_tokens = usage.input_tokens + usage.output_tokens;
    return usage;
}

const json::value* detail::entry_in_price_list(const json::value& list,
                                               std::string_view model_name) {
    const text::json_view all(list);
    const auto slash = model_name.find('/');
    const auto bare = all[model_name.substr(slash + 1)];
    // The same model costs something else at another provider.
    const bool is_own = !bare["litellm_provider"] ||
                        bare["litellm_provider"].string() == model_name.substr(0, slash);
    return all[model_name] || !is_own ? all[model_name].get() : bare.get();
}

std::optional<token_prices> find_prices(const json::value& list, std::string_view model_name) {
    const auto* found = detail::entry_in_price_list(list, model_name);
    const auto entry = found != nullptr ? text::json_view(*found) : text::json_view();
    const auto price = [&](std::string_view key) {
        const auto each = entry[key].number();
        return each >= 0 && each <= 1 ? std::optional(*each * 1e6) : std::nullopt;
    };
    if (!price("input_cost_per_token") || !price("output_cost_per_token")) {
        return std::nullopt;
    }
    token_prices prices{
        *price("input_cost_per_token"),        *price("output_cost_per_token"),
        price("cache_read_input_token_cost"),  price("cache_creation_input_token_cost"),
        price("input_cost_per_token_batches"), price("output_cost_per_token_batches")};
    constexpr std::string_view prefix = "input_cost_per_token_above_";
    constexpr std::string_view suffix = "k_tokens";
    for (const auto& member : entry.members()) {
        const std::string_view key = member.key();
        const auto thousands = key.starts_with(prefix) && key.ends_with(suffix)
                                   ? text::parse_number(key.substr(
                                         prefix.size(), key.size() - prefix.size() - suffix.size()))
                                   : std::nullopt;
        if (thousands > 0 && thousands < 1e9) {
            prices.long_above = static_cast<std::int64_t>(*thousands * 1000);
            prices.long_input = price(key);
            prices.long_output = price(text::concat("out", key.substr(2)));
        }
    }
    if (const auto most = entry["max_output_tokens"].integer(); most > 0 && most < INT32_MAX) {
        prices.max_output_tokens = static_cast<int>(most);
    }
    return prices;
}

} // namespace reprise
