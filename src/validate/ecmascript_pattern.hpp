// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace reprise::detail {

/// A JavaScript pattern with the `u` flag, as PCRE2 must be told it to mean the same.
struct translated_pattern {
    std::string source;
    std::vector<std::size_t> origins; ///< For each byte, its offset in what was given.
};

/// The result needs `PCRE2_EXTRA_ALT_BSUX`. What only PCRE2 knows is left as it is.
translated_pattern translate_ecmascript(std::string_view expression);

} // namespace reprise::detail
