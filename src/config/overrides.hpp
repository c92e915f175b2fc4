// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/document/node.hpp"

namespace reprise::config {

/// Changes the document as `KEY=VALUE` says. Throws `usage_error` if that would have no effect. The
/// readers judge the new value as they do any other.
void apply_override(node& document, std::string_view assignment);

} // namespace reprise::config
