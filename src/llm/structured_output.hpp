// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <initializer_list>
#include <optional>
#include <string_view>

namespace reprise::detail {

/// The part of JSON Schema that a provider's structured output takes.
struct schema_subset {
    /// Beyond type, properties, required, additionalProperties, items, enum, anyOf and
    /// descriptions.
    std::initializer_list<std::string_view> extra_keywords;
    bool closed_objects =
        false;                 ///< Objects need `additionalProperties: false`, and the root is one.
    bool all_required = false; ///< Every property must be required.
};

/// `schema` as the provider takes it, or nothing if it lies outside the subset. An optional
/// property that may be null is made required where that is needed: every answer then still fits
/// the original.
std::optional<json::value> within_subset(const json::value& schema, const schema_subset& subset);

} // namespace reprise::detail
