// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace reprise::text {

/// In any letter case.
std::size_t edit_distance(std::string_view a, std::string_view b);

/// The word of `valid` that `given` is most likely a mistake for; empty if none is near.
std::string_view near_word(std::string_view given, const std::vector<std::string_view>& valid);

/// The one of `valid` that `given` surely is a misspelling of; empty if there is none.
std::string_view misspelt_word(std::string_view given, const std::vector<std::string_view>& valid);

/// Words such as "; did you mean 'x'?", or the list of choices if none is near.
std::string suggestion(std::string_view given, const std::vector<std::string_view>& valid);

/// The same for a long list, of which only the nearest few are named.
std::string suggestion_of_nearest(std::string_view given, std::vector<std::string_view> valid);

} // namespace reprise::text
