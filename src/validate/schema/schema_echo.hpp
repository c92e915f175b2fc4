// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <optional>
#include <string>

namespace reprise::detail {

/// The complaint about an answer that says `schema` back, or wraps its data as a schema would.
std::optional<std::string> schema_echo(const json::value& schema, const json::value& answer);

} // namespace reprise::detail
