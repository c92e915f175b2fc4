// SPDX-License-Identifier: BSL-1.0

#pragma once

/// Why some policies cannot govern a batch.
namespace reprise::detail {

inline constexpr const char* no_race_in_batches =
    "the provider decides how long a batch takes, so it can have no deadline and no hedge";

inline constexpr const char* no_repair_in_batches =
    "a batch sends its records again all together, so it can have no repair";

} // namespace reprise::detail
