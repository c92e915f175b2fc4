// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "validate/quotes/split_text.hpp"

/// The units whose loss or change makes a passage say something else.
namespace reprise::detail {

/// The figures and the number words of a run, in their order.
std::vector<std::string_view> figures_in(const split_text& text, text_range run);

std::size_t count_negations(const split_text& text, text_range run);

/// Whether one folded word is the other with a prefix or a suffix, as `illegal` and `harmless` are.
bool may_be_opposites(std::string_view one, std::string_view other);

} // namespace reprise::detail
