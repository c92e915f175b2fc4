// SPDX-License-Identifier: BSL-1.0

#include "config/price_reader.hpp"

#include "llm/cost/price_list.hpp"
#include "llm/protocols/providers.hpp"
#include "table/text_reader.hpp"
#include "text/json/json_view.hpp"

#include <boost/json/parse.hpp>

namespace reprise::config {
namespace {

std::optional<double> price_under(const node& given, std::string_view key) {
    const node* field = given.find(key);
    return field != nullptr ? std::optional(field->as_number(0, 1e6)) : std::nullopt;
}

price_variant read_variant(const node& given, std::string tier) {
    price_variant variant{std::move(tier)};
    for (const auto& kind : detail::price_kinds) {
        variant.*kind.member = price_under(given, kind.name);
    }
    variant.input = given.at("input").as_number(0, 1e6);
    variant.output = given.at("output").as_number(0, 1e6);
    return variant;
}

token_prices read_prices(const node& given) {
    given.allow({"input", "output", "cached_input", "cache_write", "cache_write_1h", "batch_input",
                 "batch_output", "tiers"});
    std::vector<price_variant> tiers;
    const node* block = given.find("tiers");
    for (const auto& tier : block != nullptr ? block->as_map() : std::span<const node>()) {
        tier.allow({"input", "output", "cached_input", "cache_write", "cache_write_1h"});
        tiers.push_back(read_variant(tier, tier.key));
    }
    token_prices prices = detail::prices_from(read_variant(given, ""), std::move(tiers));
    prices.batch_input = price_under(given, "batch_input");
    prices.batch_output = price_under(given, "batch_output");
    return prices;
}

} // namespace

void check_prices(const node& document) {
    const node* block = document.find("prices");
    for (const auto& entry : block != nullptr ? block->as_map() : std::span<const node>()) {
        entry.checked([&] { return detail::provider_of(entry.key); });
        const token_prices prices = read_prices(entry);
        if (const double most = std::max(prices.input, prices.output); most > 0 && most < 0.001) {
            entry.fail(
                "prices are in dollars for a million tokens, and these look like those of one");
        }
    }
}

std::optional<token_prices> prices_of(const node& model_name, build_context& build) {
    const std::string& name = model_name.written;
    const node* block = build.document->find("prices");
    if (const node* own = block != nullptr ? block->find(name) : nullptr) {
        return read_prices(*own);
    }
    auto& source = *build.source;
    if (const auto* entry =
            source.price_list ? detail::entry_in_price_list(*source.price_list, name) : nullptr) {
        source.listed_prices[name] = *entry;
    }
    const auto found = find_prices(source.listed_prices, name);
    if (!found) {
        build.unpriced.insert(name);
    }
    if (!found && (block != nullptr || !source.settings.prices.empty())) {
        source.warn(model_name, text::concat("no price is given for ", name,
                                             ", so its cost will not be known"));
    }
    return found;
}

std::shared_ptr<const json::value> read_price_list(const std::filesystem::path& file) {
    // Boost's own reader, since the published list repeats some keys.
    boost::system::error_code error;
    auto list = std::make_shared<json::value>(
        json::parse(detail::read_text_file(file, std::size_t{32} << 20U), error));
    const auto has_price = [](const auto& entry) {
        return text::json_view(entry.value())["input_cost_per_token"].number().has_value();
    };
    if (std::ranges::none_of(text::json_view(*list).members(), has_price)) {
        throw usage_error(text::concat(file.string(), ": ",
                                       error ? "bad JSON: " + error.message() + "; " : "",
                                       "expected LiteLLM's format: models by name, each with "
                                       "input_cost_per_token and output_cost_per_token"));
    }
    return list;
}

} // namespace reprise::config
