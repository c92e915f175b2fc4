// SPDX-License-Identifier: BSL-1.0

// Any text is either a JavaScript pattern that can be searched with, or is refused.

#include <reprise/validate/pattern.hpp>

#include "property.hpp"
#include "validate/ecmascript_pattern.hpp"

#include <algorithm>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const auto given = reprise::fuzz::as_text(data, size);
    const auto translated = reprise::detail::translate_ecmascript(given);
    reprise::fuzz::check(translated.origins.size() == translated.source.size() &&
                             std::ranges::is_sorted(translated.origins),
                         "each byte has its origin");
    try {
        reprise::pattern::ecmascript(std::string(given)).search("a-😀 \n");
    } catch (const std::invalid_argument& refusal) {
        reprise::fuzz::check(std::string_view(refusal.what()).starts_with("bad pattern"),
                             "a refusal says so");
    }
    return 0;
}
