// SPDX-License-Identifier: BSL-1.0

#include "text/dollar_names.hpp"

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(text_suite)

BOOST_AUTO_TEST_CASE(each_dollar_is_found_with_its_name_its_braces_and_its_escape) {
    const auto show = [](const text::dollar_name& found) {
        return text::concat("<", found.is_escaped ? "!" : "", found.name,
                            found.is_braced ? "|" : "", found.rest, ">");
    };
    for (const auto& [given, expected] :
         {std::pair("no names", "no names"), std::pair("$A-$B_1.", "<A>-<B_1>."),
          std::pair("${A}${B:-$C}", "<A|><B|:-$C>"), std::pair("$${A} $$A", "<><!A|> <><!A>"),
          std::pair("${A $", "<>{A <>"), std::pair("${}", "<|>")}) {
        BOOST_TEST(text::replace_dollar_names(given, show) == expected);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
