// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/json_schema.hpp>

namespace reprise::detail {

/// Whether any keyword at the top of `schema` can fail a value.
bool checks_anything(const json::value& schema);

/// What is legal in the schema, but is more likely a slip, each with its place and its mend.
std::vector<std::string> doubts_about(const json_schema& schema);

} // namespace reprise::detail
