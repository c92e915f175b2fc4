// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/workflow_source.hpp"

namespace reprise::config {

/// An inline schema, or the name of a file that holds one, perhaps with `#/` and the way to a part.
/// It is taken out of a provider's wrapper, and refused if it would not check what it seems to.
json_schema read_schema(const node& given, detail::workflow_source& source,
                        bool asserts_format = true);

} // namespace reprise::config
