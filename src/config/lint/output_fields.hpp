// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/validator.hpp>

#include <span>
#include <string>

namespace reprise::config {

/// Why no output that passes `rules` can be expected to have the field at `path`: its schema is
/// closed without it, or has the field that it is a misspelling of. Empty if one may have it.
std::string why_field_is_absent(const validator& rules, std::span<const std::string> path);

} // namespace reprise::config
