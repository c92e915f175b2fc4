// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>

namespace reprise {

/// `text` in a form that cannot drive a terminal, for what items, models and commands have written.
///
/// Control characters, and those that reorder a line such as U+202E, become escapes like `\u001b`.
/// Tabs and line feeds stay, and bytes that are not UTF-8 become U+FFFD. JSON keeps its meaning.
std::string escape_controls(std::string_view text);

} // namespace reprise
