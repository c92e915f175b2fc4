// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"

namespace reprise::config {

/// Checks the workflow's `prices`, if it has any.
void check_prices(const node& document);

/// Those of the workflow, or else those of its list. A model without is noted in `build`.
std::optional<token_prices> prices_of(const node& model_name, build_context& build);

/// Reads a file in LiteLLM's format.
std::shared_ptr<const json::value> read_price_list(const std::filesystem::path& file);

} // namespace reprise::config
