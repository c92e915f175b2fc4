// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <cstdint>
#include <cstdlib>
#include <iostream>
#include <string_view>

namespace reprise::fuzz {

/// Stops the fuzzer, which then saves the input, unless the property holds.
inline void check(bool holds, std::string_view property) {
    if (!holds) {
        std::cerr << "It does not hold that " << property << ".\n";
        std::abort();
    }
}

inline std::string_view as_text(const std::uint8_t* data, std::size_t size) {
    return {reinterpret_cast<const char*>(data), size};
}

} // namespace reprise::fuzz
