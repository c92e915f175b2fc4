// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/token_prices.hpp>

#include <array>

namespace reprise::detail {

struct price_kind {
    std::string_view name;     ///< In a workflow.
    std::string_view list_key; ///< In LiteLLM's list.
    std::optional<double> price_variant::* member;
};

inline constexpr std::array<price_kind, 5> price_kinds{{
    {"input", "input_cost_per_token", &price_variant::input},
    {"output", "output_cost_per_token", &price_variant::output},
    {"cached_input", "cache_read_input_token_cost", &price_variant::cached_input},
    {"cache_write", "cache_creation_input_token_cost", &price_variant::cache_write},
    {"cache_write_1h", "cache_creation_input_token_cost_above_1hr", &price_variant::cache_write_1h},
}};

/// The prices whose standard ones are those of `standard`, which has `input` and `output`.
token_prices prices_from(const price_variant& standard, std::vector<price_variant> variants);

/// Throws `std::invalid_argument` for a price that is out of range.
void check_range(const token_prices& prices);

/// The entry that `find_prices` reads, or null.
const json::value* entry_in_price_list(const json::value& list, std::string_view model_name);

} // namespace reprise::detail
