// SPDX-License-Identifier: BSL-1.0

#include <reprise/environment.hpp>

#include <cstdlib>

namespace reprise {

std::string process_environment(const std::string& name) {
    const char* value = std::getenv(name.c_str());
    return value != nullptr ? value : "";
}

} // namespace reprise
