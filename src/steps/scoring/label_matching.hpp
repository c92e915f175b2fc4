// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/scoring.hpp>

namespace reprise::detail {

/// Texts that match have the same one.
std::string comparable_text(std::string_view given, label_match how);

} // namespace reprise::detail
