// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>

namespace reprise::config {

/// JSON5 as JSON with comments and trailing commas, with each value on the line where it began.
/// What is no JSON5 is passed on, for the JSON reader to refuse; so are Infinity and NaN.
std::string from_json5(std::string_view source);

} // namespace reprise::config
