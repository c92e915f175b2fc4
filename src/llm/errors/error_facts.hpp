// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/json/json_view.hpp"

namespace reprise::detail {

/// What a provider's error says about itself.
struct error_facts {
    int status = 0;
    std::string message; ///< In lower case.
    std::string codes;   ///< As `gather_codes` gives them.

    bool has_code(std::initializer_list<std::string_view> wanted) const;
    bool says(std::initializer_list<std::string_view> phrases) const;
    std::optional<double> number_after(std::string_view lead) const;
};

/// The error in a body of any provider, however it is wrapped; an empty view if there is none.
text::json_view find_error(text::json_view body);

/// Every type, code and reason of an error, in lower case, each between spaces.
std::string gather_codes(text::json_view error);

/// The error's message, with that of the provider behind a gateway and the field that it is about.
/// Empty if it has none.
std::string gather_words(text::json_view error);

/// The status that an error inside HTTP 200 would have had.
int implied_status(text::json_view error, const error_facts& facts);

} // namespace reprise::detail
