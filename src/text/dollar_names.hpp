// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/ascii.hpp"

#include <algorithm>

namespace reprise::text {

/// A `$`, with the name or the braces that follow it.
struct dollar_name {
    std::string_view written; ///< All of it, such as `$NAME` or `${NAME:-default}`.
    std::string_view name;    ///< May be empty.
    std::string_view rest;    ///< What follows the name within the braces.
    bool is_braced = false;
    bool is_escaped = false; ///< Another `$` stands before it.

    bool has_default() const noexcept { return rest.starts_with(":-"); }
    std::string_view default_value() const { return rest.substr(2); }
};

/// `given`, with the text that `replace(const dollar_name&)` returns in place of each.
template <class Replace>
std::string replace_dollar_names(std::string_view given, Replace replace) {
    std::string made;
    std::size_t done = 0;
    for (auto at = given.find('$'); at != std::string_view::npos; at = given.find('$', done)) {
        const auto close =
            given.substr(at).starts_with("${") ? given.find('}', at) : std::string_view::npos;
        dollar_name found;
        found.is_braced = close != std::string_view::npos;
        found.is_escaped = at > 0 && given[at - 1] == '$';
        const auto inside =
            found.is_braced ? given.substr(at + 2, close - at - 2) : given.substr(at + 1);
        found.name = {inside.begin(), std::ranges::find_if_not(inside, is_word)};
        found.rest = found.is_braced ? inside.substr(found.name.size()) : "";
        found.written = given.substr(at, found.is_braced ? close + 1 - at : found.name.size() + 1);
        made.append(given.substr(done, at - done)).append(replace(found));
        done = at + found.written.size();
    }
    return made.append(given.substr(done));
}

} // namespace reprise::text
