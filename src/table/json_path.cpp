// SPDX-License-Identifier: BSL-1.0

#include <reprise/usage_error.hpp>

#include "table/row_readers.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {

std::vector<path_segment> parse_json_path(std::string_view path) {
    const auto refuse = [&](std::string_view rest) {
        throw usage_error(
            text::concat("the json_path '", path, "' cannot be read at '", rest,
                         "'; it takes $, .name, ['name'], [3], [*] and .., as in $.items[*]"));
    };
    std::string_view rest = text::trim(path);
    if (!rest.starts_with('$')) {
        refuse(rest);
    }
    std::vector<path_segment> segments;
    for (rest.remove_prefix(1); !rest.empty();) {
        const std::string_view here = rest;
        auto& segment = segments.emplace_back();
        segment.at_any_depth = rest.starts_with("..");
        rest.remove_prefix(std::min({rest.find_first_not_of('.'), std::size_t{2}, rest.size()}));
        const bool bracketed = rest.starts_with('[');
        const bool quoted = rest.starts_with("['") || rest.starts_with("[\"");
        const auto end = bracketed ? rest.find(quoted ? text::concat(rest.substr(1, 1), "]") : "]",
                                               quoted ? 2 : 1)
                                   : std::min(rest.find_first_of(".["), rest.size());
        const std::size_t frame = (bracketed ? 1U : 0U) + (quoted ? 1U : 0U);
        if (end == std::string_view::npos || (!bracketed && (end == 0 || here == rest))) {
            refuse(here);
        }
        const auto word = rest.substr(frame, end - frame);
        if (quoted || (!bracketed && word != "*")) {
            segment.name = word;
        } else if (text::all_digits(word) && word.size() < 10) {
            segment.index = std::stoul(std::string(word));
        } else if (word != "*") {
            refuse(here);
        }
        rest.remove_prefix(end + frame);
    }
    return segments;
}

} // namespace reprise::detail
