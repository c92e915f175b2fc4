// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace reprise::detail {

struct store_url {
    std::string shown;                  ///< The URL without them.
    std::vector<std::string> passwords; ///< As they are written.
};

bool is_postgres_url(std::string_view location) noexcept;

/// Throws `usage_error` for a URL in which libpq would misplace a password, and then show it.
store_url split_passwords(std::string_view url);

} // namespace reprise::detail
