// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <optional>
#include <string>
#include <string_view>

/// The regular expressions that structured output can follow.
namespace reprise::detail {

/// `pattern`, unless it has lookaround, flags, a backreference, a word boundary or a large count.
std::optional<std::string> plain_pattern(std::string_view pattern);

/// An equal pattern that llama.cpp compiles rightly, if there is one. It needs both anchors, drops
/// the whole grammar at `\d`, and matches the JSON as written, where `.` could end the string.
std::optional<std::string> grammar_pattern(std::string_view pattern);

} // namespace reprise::detail
