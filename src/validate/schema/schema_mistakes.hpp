// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/json_schema.hpp>

namespace reprise::detail {

/// Whether any keyword at the top of `schema` can fail a value.
bool checks_anything(const json::value& schema);

/// What is legal in the schema, but checks nothing where it seems to, each with its place and its
/// fix.
std::vector<std::string> mistakes_in(const json_schema& schema);

} // namespace reprise::detail
