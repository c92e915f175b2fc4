// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <span>
#include <string>
#include <string_view>

namespace reprise::detail {

/// In one letter case, and with its accents encoded in one way.
std::string folded_name(std::string_view name);

/// Whether two names differ at most in letter case, and in how their accents are encoded.
bool is_same_name(std::string_view a, std::string_view b);

/// Whether one of `paths`, such as `a.b` or `a[0]`, begins with the field `name`.
bool is_named_by(std::span<const std::string> paths, std::string_view name);

} // namespace reprise::detail
