// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/extract_json.hpp>

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(validate_suite)

std::string extracted(std::string_view source) {
    const auto value = extract_json(source);
    return value ? to_json_text(*value) : "ask again";
}

BOOST_AUTO_TEST_CASE(every_labelled_output_gives_its_value_or_is_asked_again) {
    const auto cases = json_lines(file_text(source_path("test/data/model_output.jsonl")));
    BOOST_TEST(cases.size() == 29U);
    for (const auto& one : cases) {
        BOOST_TEST_INFO(one.at("id"));
        BOOST_TEST(extracted(one.at("text").as_string()) ==
                   (one.at("expect").is_null() ? "ask again" : to_json_text(one.at("expect"))));
    }
}

BOOST_AUTO_TEST_CASE(slips_with_one_reading_are_mended) {
    BOOST_TEST(extracted("{'a': True, 'b': [None, 'it\\'s \"x\"',],}") ==
               R"({"a":true,"b":[null,"it's \"x\""]})");
    BOOST_TEST(extracted("draft {\"a\": 0 </think>\n{\"a\": 1}") == R"({"a":1})");
    BOOST_TEST(extracted("In [0, 1), see [2] and [the note]: {\"a\": 1}") == R"({"a":1})");
    BOOST_TEST(extracted("```json\n{\"a\": \"```\"}\n```\nThat is, {\"a\": ...}") ==
               R"({"a":"```"})");
    BOOST_TEST(extracted("{\"a\": 1}\nAgain: {\"a\": 1}") == R"({"a":1})");
    BOOST_TEST(extracted("<thinking>hm</thinking> 42") == "42");
    BOOST_TEST(extracted("```json\n\"yes\"\n```") == "\"yes\"");
    BOOST_TEST(extracted("The ids are [1, 2].") == "[1,2]");
}

BOOST_AUTO_TEST_CASE(nothing_is_guessed) {
    for (const char* source : {"", "[,]", "[1,,2]", "{\"a\": NaN}", "{\"a\": 1 \"b\": {\"c\": 2}}",
                               "See [1].", "```json\n4", "{\"a\": 007}", "[1 2]", "{"}) {
        BOOST_TEST(extracted(source) == "ask again", source);
    }
}

BOOST_AUTO_TEST_CASE(text_past_the_limits_is_refused) {
    BOOST_TEST(holds(extract_json(std::string(1'000'000, '[')).error().message, "limit of 128"));
    BOOST_TEST(holds(extract_json(std::string(max_extracted_text_size + 1, ' ')).error().message,
                     "32 MiB"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
