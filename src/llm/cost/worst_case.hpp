// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/llm/token_prices.hpp>

/// The most that a call may be billed for.
namespace reprise::detail {

/// Of its texts, without tools, files or schema.
std::size_t text_size_of(const model_request& request, std::string_view feedback);

/// Under a cost limit, gives the request a `max_tokens` unless the user has. It grows with
/// `earlier.cut_off`.
void limit_answer(model_request& request, std::string_view model_name, const token_prices& prices);

/// The request's attachments must be loaded.
token_usage most_tokens_of(const model_request& request, std::string_view feedback,
                           std::string_view model_name, const token_prices& prices);

/// In nanodollars, whether or not the cache that `most` names is used.
std::int64_t most_cost_of(token_usage most, const token_prices& prices, std::string_view tier);

/// Whether `usage` has both totals. Zero output is believed only of an answer that is empty.
bool is_fully_reported(const token_usage& usage, bool has_output) noexcept;

/// Refuses fields, given as JSON text, that would let a request pass its worst case.
std::optional<failure> bar_to_cost_limit(std::string_view extra);

/// Whether a request that was sent may have been billed.
bool may_be_billed(const backend_reply& result) noexcept;

} // namespace reprise::detail
