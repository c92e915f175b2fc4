// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/failure.hpp>

#include <vector>

namespace reprise {

/// The prices in one tier of service, for long prompts, or both.
///
/// A price of the cache that is left out changes in proportion to `input`. So does any price of
/// long prompts in a tier, in proportion to the tier's.
struct price_variant {
    std::string tier;       ///< Such as `batch`, `flex` or `priority`; empty for the standard one.
    std::int64_t above = 0; ///< It holds for prompts of more tokens than this.
    std::optional<double> input{};          ///< Of the prompt.
    std::optional<double> output{};         ///< Of the answer.
    std::optional<double> cached_input{};   ///< Read from the provider's cache.
    std::optional<double> cache_write{};    ///< Written to it for some minutes.
    std::optional<double> cache_write_1h{}; ///< Written to it for an hour.
};

/// What one model costs, in dollars for a million tokens. Reprise knows no price by itself.
struct token_prices {
    double input = 0;                       ///< Of the prompt.
    double output = 0;                      ///< Of the answer, with its reasoning.
    std::optional<double> cached_input{};   ///< Read from the provider's cache; `input` if unset.
    std::optional<double> cache_write{};    ///< Written to it; 1.25 times `input` if unset.
    std::optional<double> batch_input{};    ///< In a batch; `input` if unset.
    std::optional<double> batch_output{};   ///< In a batch; `output` if unset.
    std::optional<double> cache_write_1h{}; ///< If unset, twice `input` or `cache_write`, the more.
    std::vector<price_variant> variants{};  ///< One for `batch` overrides the two prices above.
    int max_output_tokens = INT32_MAX;      ///< The most that the model can be asked for.

    /// Whether it has prices for a tier of service, as a provider names it.
    bool has_tier(std::string_view tier) const noexcept;

    /// `usage`, with its cost filled in; unchanged in a tier that has no prices.
    token_usage priced(token_usage usage, std::string_view tier = {}) const noexcept;
};

/// The prices of `PROVIDER/MODEL` in a list of the form of LiteLLM's
/// `model_prices_and_context_window.json`, if it has them for input and output tokens. Changes that
/// the list schedules for no later than `now` are applied.
std::optional<token_prices> find_prices(const json::value& list, std::string_view model_name,
                                        wall_time now = std::chrono::system_clock::now());

} // namespace reprise
