// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

namespace reprise::detail {

/// The entry that `find_prices` reads, or null.
const json::value* entry_in_price_list(const json::value& list, std::string_view model_name);

} // namespace reprise::detail
