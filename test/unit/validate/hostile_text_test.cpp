// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/extract_json.hpp>

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(validate_suite)

BOOST_AUTO_TEST_CASE(a_fence_inside_a_fenced_string_does_not_close_it) {
    for (const std::string string : {R"(".{'Fals```e_+")", R"("say \"```\" or ```[1, 2]```")"}) {
        BOOST_TEST(to_json_text(extract_json("```json\n" + string + "\n```").value()) == string);
    }
}

BOOST_AUTO_TEST_CASE(endless_unclosed_drafts_are_refused_rather_than_each_read_to_the_end) {
    const auto after_drafts = [](int count) {
        std::string source;
        while (count-- > 0) {
            source += "[/*</think>";
        }
        return extract_json(source + "[1, 2]");
    };
    BOOST_TEST(to_json_text(after_drafts(3).value()) == "[1,2]");
    BOOST_TEST(after_drafts(10'000).error().message.starts_with("The JSON is incomplete"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
