// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/validate/quotes.hpp>

#include "validate/quotes/split_text.hpp"

#include <optional>

namespace reprise::detail {

/// A field of a `quote_rule` as keys with dots between them. Lists need no mark in it.
std::string keys_of_quoted(std::string_view field);

/// What is left of such keys inside the member `key`, unless they do not lead there. No keys lead
/// everywhere.
std::optional<std::string_view> keys_inside(std::string_view keys, std::string_view key);

/// The fields of the rule that `schema` leaves open. Throws `std::invalid_argument` for one that is
/// malformed, or that the schema rules out by declaring others.
std::vector<std::string> undeclared_fields(const quote_rule& rule, const json::value& schema);

/// A text or a number of an answer that must be a passage.
struct quoted_value {
    json::value* value;
    std::string path;  ///< Such as `$.items[2].name`.
    std::size_t field; ///< Its index in the rule.
    std::string top{}; ///< The top-level key that it is under.

    std::optional<text_range> place{}; ///< In bytes.
    bool is_snapped = false;
    std::string problem{}; ///< Empty if it passes. It does not hold the value.
};

/// Finds each quoted value of `answer` in the source, and snaps those that are nearly a passage.
std::vector<quoted_value> locate_quotes(const quote_rule& rule, const split_text& source,
                                        json::value& answer);

/// For values that all have a place.
std::vector<quote> quotes_of(const std::vector<quoted_value>& located, const split_text& source);

} // namespace reprise::detail
