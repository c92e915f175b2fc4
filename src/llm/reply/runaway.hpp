// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace reprise::detail {

inline constexpr std::string_view endless_repetition =
    "It repeated itself without end. Say each thing once.";

/// Whether an answer that is still coming has said one thing for longer than any would on purpose.
bool is_plainly_looping(std::string_view so_far);

/// The complaint about an answer that was cut off in a loop, as a small model's often is: it
/// repeats words or items, or counts upwards. A larger model's numbers are more likely real.
std::optional<std::string> runaway_complaint(std::string_view answer, bool is_small_model);

} // namespace reprise::detail
