// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/failure.hpp>

namespace reprise {

/// What one model costs, in dollars for a million tokens. Reprise knows no price by itself.
///
/// A price that is left out is taken to be `input` or `output`.
struct token_prices {
    double input = 0;                     ///< Of the prompt.
    double output = 0;                    ///< Of the answer, with its reasoning.
    std::optional<double> cached_input{}; ///< Read from the provider's cache.
    std::optional<double> cache_write{};  ///< Written to it.
    std::optional<double> batch_input{};  ///< In a batch.
    std::optional<double> batch_output{}; ///< In a batch.
    std::int64_t long_above = INT64_MAX;  ///< With more input tokens, the next two hold.
    std::optional<double> long_input{};   ///< Cached and batch prices rise with it.
    std::optional<double> long_output{};  ///< Batch prices rise with it.
    int max_output_tokens = INT32_MAX;    ///< The most that the model can be asked for.

    /// `usage`, with its cost filled in.
    token_usage priced(token_usage usage, bool in_batch = false) const noexcept;
};

/// The prices of `PROVIDER/MODEL` in a list of the form of LiteLLM's
/// `model_prices_and_context_window.json`, if it has them for input and output tokens.
std::optional<token_prices> find_prices(const json::value& list, std::string_view model_name);

} // namespace reprise
