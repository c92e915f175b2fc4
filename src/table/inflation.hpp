// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

namespace reprise::detail {

/// The most that so many packed bytes may unpack to.
constexpr std::uint64_t most_inflated(std::uint64_t packed) noexcept {
    return std::clamp<std::uint64_t>(200 * packed, std::uint64_t{256} << 20U,
                                     std::uint64_t{16} << 30U);
}

inline constexpr std::string_view too_inflated =
    "it unpacks past the limit, which is 256 MiB, or 200 times its size up to 16 GiB";

} // namespace reprise::detail
