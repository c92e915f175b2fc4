// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

namespace reprise::config {

/// One part of a map's `sort_by`.
struct sort_key {
    std::string field;
    bool descends = false;
    bool has_nulls_first = false;
};

/// Throws `std::invalid_argument`.
std::vector<sort_key> parse_sort_keys(std::string_view written);

/// It holds the text of all the items in memory.
item_source sorted(item_source items, std::vector<sort_key> keys);

} // namespace reprise::config
