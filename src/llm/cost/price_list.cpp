// SPDX-License-Identifier: BSL-1.0

#include "llm/cost/price_list.hpp"

#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/require.hpp"
#include "text/time_text.hpp"

#include <map>

namespace reprise {
namespace {

/// A tier of service, and the length of prompt above which a price holds.
using price_condition = std::pair<std::string, std::int64_t>;

/// Reads the end of a key, such as `_above_200k_tokens_priority`.
std::optional<price_condition> condition_in(std::string_view ending) {
    constexpr std::string_view above = "_above_";
    constexpr std::string_view unit = "k_tokens";
    double thousands = 0;
    if (const auto end = ending.find(unit); ending.starts_with(above) && end != std::string::npos) {
        thousands =
            text::parse_number(ending.substr(above.size(), end - above.size())).value_or(-1);
        ending.remove_prefix(end + unit.size());
    }
    // More than one word is some other kind of price.
    if (thousands < 0 || thousands >= 1e9 || (!ending.empty() && ending.rfind('_') != 0)) {
        return std::nullopt;
    }
    const auto tier = ending.substr(ending.empty() ? 0 : 1);
    return price_condition(tier == "batches" ? "batch" : tier,
                           static_cast<std::int64_t>(thousands * 1000));
}

void read_listed_prices(text::json_view entry, std::map<price_condition, price_variant>& into) {
    for (const auto& member : entry.members()) {
        const std::string_view key = member.key();
        const double each = text::json_view(member.value()).number().value_or(-1);
        for (const auto& kind : detail::price_kinds) {
            const auto condition = key.starts_with(kind.list_key) && each >= 0 && each <= 1
                                       ? condition_in(key.substr(kind.list_key.size()))
                                       : std::nullopt;
            if (condition) {
                into[*condition].*kind.member = each * 1e6;
            }
        }
    }
}

/// Those that have begun by `now`, the earliest first.
std::multimap<wall_time, text::json_view> changes_until(text::json_view entry, wall_time now) {
    std::multimap<wall_time, text::json_view> changes;
    for (const text::json_view change : entry["scheduled_pricing"].elements()) {
        if (const auto from = text::parse_timestamp(change["effective_at"].string());
            from && *from <= now) {
            changes.emplace(*from, change);
        }
    }
    return changes;
}

} // namespace

token_prices detail::prices_from(const price_variant& standard,
                                 std::vector<price_variant> variants) {
    token_prices prices{standard.input.value_or(0), standard.output.value_or(0),
                        standard.cached_input, standard.cache_write};
    prices.cache_write_1h = standard.cache_write_1h;
    prices.variants = std::move(variants);
    return prices;
}

void detail::check_range(const token_prices& prices) {
    const auto check = [](std::optional<double> price) {
        require(!price || (*price >= 0 && *price <= 1e6),
                "a price must be from zero to a million dollars");
    };
    for (const auto price :
         {std::optional(prices.input), std::optional(prices.output), prices.cached_input,
          prices.cache_write, prices.cache_write_1h, prices.batch_input, prices.batch_output}) {
        check(price);
    }
    for (const price_variant& variant : prices.variants) {
        for (const price_kind& kind : price_kinds) {
            check(variant.*kind.member);
        }
    }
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

std::optional<token_prices> find_prices(const json::value& list, std::string_view model_name,
                                        wall_time now) {
    const auto* found = detail::entry_in_price_list(list, model_name);
    const auto entry = found != nullptr ? text::json_view(*found) : text::json_view();
    std::map<price_condition, price_variant> listed;
    read_listed_prices(entry, listed);
    for (const auto& change : changes_until(entry, now)) {
        read_listed_prices(change.second, listed);
    }
    const price_variant standard = listed[{}];
    if (!standard.input || !standard.output) {
        return std::nullopt;
    }
    listed.erase(price_condition());
    std::vector<price_variant> variants;
    for (auto& [condition, variant] : listed) {
        std::tie(variant.tier, variant.above) = condition;
        variants.push_back(std::move(variant));
    }
    token_prices prices = detail::prices_from(standard, std::move(variants));
    if (const auto most = entry["max_output_tokens"].integer(); most > 0 && most < INT32_MAX) {
        prices.max_output_tokens = static_cast<int>(most);
    }
    return prices;
}

} // namespace reprise
