// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <cstdint>
#include <string_view>

namespace reprise::detail {

enum class answer_ending : std::uint8_t {
    none, ///< No reason was given.
    finished,
    at_limit,  ///< Cut off by `max_tokens`.
    truncated, ///< Cut off by something else, such as the context window.
    refused,
    banned, ///< The account may not be used.
    broken, ///< By an error, or for a reason that is not known.
};

/// Gateways pass on other protocols' names, so each means the same in all, in any letter case.
answer_ending meaning_of(std::string_view finish_reason);

} // namespace reprise::detail
