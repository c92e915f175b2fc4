// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string_view>

namespace reprise::detail {

/// Given what stands between `${` and `}` in `script`: the shell's variable that it reads, if that
/// has no default there and the script does not seem to set it. Otherwise empty.
std::string_view name_left_unset(std::string_view placeholder, std::string_view script);

/// Whether the script reads in a file or evaluates a text, which may set anything.
bool may_set_any_name(std::string_view script);

} // namespace reprise::detail
