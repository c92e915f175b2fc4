// SPDX-License-Identifier: BSL-1.0

// Any text is refused, or is a filter whose negation admits just the other items.

#include <reprise/usage_error.hpp>

#include "config/input/item_filter.hpp"

#include <boost/json/parse.hpp>

#include <cstdlib>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const auto items = boost::json::parse(
        R"([{"a": 1, "b": "2", "c": [true, {"a": null}]}, {"a": "x", "b": 2.5}, 3, null])");
    const std::string expression(reinterpret_cast<const char*>(data), size);
    reprise::config::item_filter filter;
    try {
        filter = reprise::config::parse_filter(expression);
    } catch (const std::invalid_argument&) {
        return 0;
    }
    try {
        const auto negation = reprise::config::parse_filter("!(" + expression + ")");
        for (const auto& item : items.as_array()) {
            if (filter.admits(item) == negation.admits(item)) {
                std::abort();
            }
        }
    } catch (const std::invalid_argument& refusal) {
        if (std::string_view(refusal.what()).find("than the limit") == std::string_view::npos) {
            std::abort();
        }
    } catch (const reprise::usage_error&) { // NOLINT(bugprone-empty-catch): a search was given up.
    }
    return 0;
}
