// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/document/node.hpp"

#include <functional>

namespace reprise::config {

/// Calls `read` once, with a document that lists its mistakes. If there are any, it then throws
/// `usage_error` with a line for each, in the document's order.
void read_with_diagnostics(node document, const std::function<void(const node&)>& read);

/// Reads a part of a document, and returns false if a mistake that is now listed has ended that.
bool read_part(const std::function<void()>& read);

} // namespace reprise::config
