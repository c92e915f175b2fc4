// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>

namespace reprise::detail {

/// `output` without escape sequences, and without control characters other than tab, line feed and
/// carriage return. A cursor movement that parts two words leaves a space or a line feed.
std::string strip_terminal_codes(std::string_view output);

} // namespace reprise::detail
