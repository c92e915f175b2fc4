// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace reprise::detail {

/// Given the text between `${` and `}`, returns the environment variable that will hold the value,
/// or nothing if the name is the shell's. `in_arithmetic` says that the shell will evaluate the
/// value.
using placeholder_binder =
    std::function<std::optional<std::string>(std::string_view name, bool in_arithmetic)>;

/// Rewrites each placeholder in a POSIX shell script as a reference to its variable, quoted to suit
/// where it stands, so that the value is one piece of text and is never read as source.
/// Throws `std::invalid_argument` for a script that nests more than 64 deep.
std::string rewrite_placeholders(std::string_view script, const placeholder_binder& bind);

} // namespace reprise::detail
