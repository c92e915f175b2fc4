// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "validate/quotes/split_text.hpp"

namespace reprise::detail {

/// Where `value` stands in `source`, or else the one passage that it nearly is. The places are in
/// bytes and in order, and all hold the same text. There are at most `most`.
///
/// A passage cuts no word and no number. Empty if none is near, if two are equally near, or if the
/// nearest differs in a figure or a negation.
std::vector<text_range> find_passage(const split_text& source, std::string_view value,
                                     std::size_t most);

/// The same for the very bytes of `value`.
std::vector<text_range> find_verbatim(const split_text& source, std::string_view value,
                                      std::size_t most);

} // namespace reprise::detail
