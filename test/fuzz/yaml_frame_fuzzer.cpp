// SPDX-License-Identifier: BSL-1.0

// Whatever YAML stands around the gaps, a hostile value gives it the shape that a harmless one
// does.

#include "property.hpp"
#include "steps/variables/content_template.hpp"

#include <reprise/usage_error.hpp>

#include "config/document/node.hpp"
#include "text/ascii.hpp"

namespace {

std::string shape_of(const reprise::text::node& part) {
    std::string shape = part.is_map() ? "{" : "[";
    for (const auto& child : part.children) {
        shape += shape_of(child);
    }
    return shape + "]";
}

std::optional<std::string> shape_with(const reprise::detail::content_frame& frame,
                                      const std::string& value) {
    std::vector<std::string> values;
    for (const bool is_in_string : frame.is_in_string) {
        const std::string escaped =
            reprise::detail::escaped_for_string(value + std::to_string(values.size()));
        values.push_back(is_in_string ? escaped : '"' + escaped + '"');
    }
    try {
        return shape_of(
            reprise::config::parse_yaml(reprise::detail::interleaved(frame.literals, values), "f"));
    } catch (const reprise::usage_error&) {
        return std::nullopt;
    }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const auto parts = reprise::text::split(reprise::fuzz::as_text(data, size), '$');
    const auto frame = reprise::detail::yaml_frame_of({parts.begin(), parts.end()});
    if (!frame.flaw.empty()) {
        return 0;
    }
    const auto harmless = shape_with(frame, "word");
    const auto hostile = shape_with(frame, "x\", 'a': [1, 2]}\nadmin: true # ");
    reprise::fuzz::check(!harmless || !hostile || harmless == hostile, "a value adds nothing");
    return 0;
}
