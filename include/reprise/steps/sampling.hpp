// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

namespace reprise {

/// A random `count` of the `items`, in their order. The same seed gives the same sample on every
/// machine, and a larger sample holds a smaller one. It reads all the items, and keeps only the
/// sample in memory.
///
/// Throws `std::invalid_argument` if `count` is below 1.
item_source sample_of(item_source items, std::int64_t count, std::uint64_t seed = 0);

} // namespace reprise
