// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string_view>

namespace reprise::detail {

/// Given what stands between `${` and `}`: the shell's variable that it reads, if that has no
/// default there. Otherwise empty.
std::string_view name_without_default(std::string_view placeholder);

/// Whether the script seems to give the variable a value, or reads in a file that may.
bool may_set(std::string_view script, std::string_view name);

} // namespace reprise::detail
