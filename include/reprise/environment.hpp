// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <functional>
#include <string>

namespace reprise {

/// Looks a variable up by name, and gives an empty string if it is not set.
using environment = std::function<std::string(const std::string& name)>;

/// The variables of this process.
std::string process_environment(const std::string& name);

} // namespace reprise
