// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/llm/token_prices.hpp>

/// What a call may cost, and what it counts as having cost.
namespace reprise::detail {

/// Of its texts, without tools, files or schema.
std::size_t text_size_of(const model_request& request, std::string_view feedback);

/// Gives the request a `max_tokens` if it has none, since it has no worst case without. Returns
/// that case in nanodollars. Its attachments must be loaded.
std::int64_t bound_cost(model_request& request, std::string_view feedback,
                        std::string_view model_name, const token_prices& prices, bool in_batch);

/// Refuses fields, given as JSON text, that would let a request pass its worst case.
std::optional<failure> bar_to_cost_limit(std::string_view extra);

/// `worst` if the provider may have billed what it did not report.
std::int64_t settled_cost(const backend_reply& result, std::int64_t worst);

} // namespace reprise::detail
