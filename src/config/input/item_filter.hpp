// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace reprise::config {

inline constexpr int max_filter_depth = 64;
inline constexpr std::size_t max_filter_size = std::size_t{64} << 10U;

/// The `filter` of a map.
struct item_filter {
    /// Throws `usage_error` if a regular expression gives up, or a number cannot be read.
    std::function<bool(const json::value&)> admits;
    std::vector<std::string> fields;        ///< Those that it reads.
    std::vector<std::string> number_fields; ///< Of those, the ones that it compares with a number.
    std::vector<std::string> optional_fields; ///< And the ones that it tests for null.
};

/// Throws `std::invalid_argument` with the place and the cause.
item_filter parse_filter(std::string_view expression);

} // namespace reprise::config
