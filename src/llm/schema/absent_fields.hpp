// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <string_view>

/// Where a provider requires every field, an optional one is sent as nullable, and a null in the
/// answer stands for its absence.
namespace reprise::detail {

/// In an object of a fitted schema, the list of those fields. It is never sent.
inline constexpr std::string_view absent_if_null = "x-absent-if-null";

/// Lets a fitted schema take null. Returns whether it did not before.
bool allow_null(json::object& fitted);

/// Removes the lists from a fitted schema.
void remove_absent_lists(json::value& fitted);

/// Removes the nulls that `guide`, a fitted schema, lists. Returns whether there were any.
bool remove_absent_fields(const json::value& guide, json::value& answer);

} // namespace reprise::detail
