// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/document/node.hpp"

#include <functional>

namespace reprise::config {

/// Calls `read`, which stops at a mistake. If it does, the node at fault is made harmless and it is
/// called again, until it passes; then `usage_error` is thrown, with a line for each mistake.
void refuse_all_mistakes(node document, const std::function<void(const node&)>& read);

} // namespace reprise::config
