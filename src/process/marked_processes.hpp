// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <set>
#include <string>

/// Finds processes by a variable that they were started with, and so also the descendants of a
/// program that have left its group. Both functions block.
namespace reprise::detail {

/// The values that the variable has in the other processes that this one may look into.
std::set<std::string> marks_in_use(const std::string& variable);

/// Kills those in which it has this value, with their groups, and waits until they have gone.
/// False if one is still there after ten seconds.
bool end_marked_processes(const std::string& variable, const std::string& value);

} // namespace reprise::detail
