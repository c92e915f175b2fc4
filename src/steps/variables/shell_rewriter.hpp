// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace reprise::detail {

struct placeholder_place {
    bool in_arithmetic = false; ///< The shell will evaluate the value.
    bool is_expanded = false;   ///< The shell would put a value of its own here.
};

/// Given the text between `${` and `}`, returns the environment variable that will hold the value,
/// or nothing if the name is the shell's.
using placeholder_binder =
    std::function<std::optional<std::string>(std::string_view name, placeholder_place)>;

/// Rewrites each placeholder in a POSIX shell script as a reference to its variable, quoted to suit
/// where it stands, so that the value is one piece of text and is never read as source.
/// One that is left to the shell fails the script, if nothing there sets it and it is unset.
/// Throws `std::invalid_argument` for a script that nests more than 64 deep.
std::string rewrite_placeholders(std::string_view script, const placeholder_binder& bind);

} // namespace reprise::detail
