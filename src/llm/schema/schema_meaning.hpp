// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <string>

namespace reprise::detail {

/// A digest of what a schema tells a model: its fields, labels and descriptions, but not its types,
/// bounds and other rules. Empty if it tells nothing, or is null. Stores hold it, so it must stay
/// the same for the same schema.
std::string digest_of_meaning(const json::value* schema);

} // namespace reprise::detail
