// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace reprise::text {

/// A hint such as "; did you mean 'x'?", or the list of choices if none is near.
std::string suggestion(std::string_view given, const std::vector<std::string_view>& valid);

} // namespace reprise::text
