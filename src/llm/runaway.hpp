// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace reprise::detail {

/// The complaint about an answer that was cut off in a loop, as a small model's often is: it
/// repeats words or items, or counts upwards.
std::optional<std::string> runaway_complaint(std::string_view answer);

} // namespace reprise::detail
