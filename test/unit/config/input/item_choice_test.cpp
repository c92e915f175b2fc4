// SPDX-License-Identifier: BSL-1.0

#include "config/input/item_filter.hpp"
#include "config/input/item_order.hpp"
#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(config_suite)

BOOST_AUTO_TEST_CASE(a_filter_means_what_it_says) {
    const auto item =
        parsed(R"({"n": 3.0, "cell": "10", "s": "a && b == 'c'", "word": "high", "on": true,
        "a": {"b": [1, "é"]}, "none": null, "big": 9007199254740993, "in": 1, "order": 2, "two words": "TRUE"})");
    for (const char* holds : {"n == 3",
                              "n=3.00",
                              "n != 4",
                              "n>2\f",
                              "n <= 3",
                              "n >= -1e3",
                              "cell > 9",
                              "cell == '10'",
                              "word == high",
                              "word < 'i'",
                              "on == true",
                              "'two words' == true",
                              "a.b[0] == 1",
                              "item.a.b[1] == \"é\"",
                              R"(s == "a && b == 'c'")",
                              R"(s == 'a && b == \'c\'')",
                              "none == null",
                              "absent == null",
                              "absent != 1",
                              "big > 9007199254740992",
                              "word in ['low', \"high\"]",
                              "n IN [1,3]",
                              "in in [1] or order = 5",
                              "n == 1 && n == 2 || n == 3",
                              "n == 3 OR n == 1 AND n == 2",
                              "!(n == 1 || n == 2)",
                              "!!is_bool(on)",
                              "contains(s, '&&')",
                              "contains(a.b, 'é')",
                              "starts_with(word, hi)",
                              "ends_with(word, 'gh')",
                              R"(matches(cell, '^\d+$'))",
                              "word matches '(i|x)g'",
                              "length(a.b, 2)",
                              "length(a.b[1], 1)",
                              "is_null(absent)",
                              "is_not_null(n)",
                              "is_number(n)",
                              "is_string(cell)",
                              "is_array(a.b)",
                              "is_object(a)"}) {
        BOOST_TEST(config::parse_filter(holds).admits(item), holds);
        BOOST_TEST(!config::parse_filter(text::concat("!(", holds, ")")).admits(item), holds);
    }
    for (const char* fails :
         {"absent < 1", "absent >= 1", "absent <= null", "word > 1", "n == '3'", "cell == '10.0'",
          "n in []", "(n == 3 || n == 1) && n == 2", "length(n, 0)", "is_number(word)",
          "starts_with(absent, '')", "on == 1"}) {
        BOOST_TEST(!config::parse_filter(fails).admits(item), fails);
    }
}

BOOST_AUTO_TEST_CASE(a_bad_filter_is_refused_with_its_place) {
    for (const auto& [filter, cause] : std::map<std::string, std::string>{
             {"a ==", "expected a value at character 5, found the end"},
             {"a", "expected ==, !="},
             {"a === 1", "expected a value"},
             {"a == in progress", "put text with spaces in quotes"},
             {"a == 'b", "closing quote"},
             {"(a == 1", "expected ')'"},
             {"a == 1 & b == 2", "at character 8"},
             {"a in [1 2]", "expected ','"},
             {"contain(a, b)", "did you mean 'contains'?"},
             {"length(a, x)", "expected a length"},
             {"a matches '('", "parenthesis"},
             {std::string(9000, '('), "deeper than the limit of 64"},
             {std::string(9000, '!'), "deeper than the limit of 64"},
             {std::string(70'000, 'a'), "64 KiB"}}) {
        const std::string& given = filter;
        BOOST_TEST(holds(thrown_by([&] { return config::parse_filter(given); }), cause));
    }
}

BOOST_AUTO_TEST_CASE(items_are_sorted_by_value_with_nulls_last_and_ties_in_their_order) {
    const auto items = parsed(
        R"([{"id": "a", "n": 10, "t": "b"}, {"id": "b", "t": "B"}, {"id": "c", "n": 9.5, "t": "b"},
                                  {"id": "d", "n": null, "t": "é"}, {"id": "e", "n": 10.0, "t": ""}])");
    const auto order = [&](std::string_view keys) {
        std::string ids;
        const auto all = [&](const std::function<bool(json::value)>& add) {
            std::ranges::for_each(items.as_array(), add);
        };
        config::sorted(all, config::parse_sort_keys(keys))([&](const json::value& item) {
            ids += item.at("id").as_string();
            return true;
        });
        return ids;
    };
    BOOST_TEST(order("n") == "caebd");
    BOOST_TEST(order("n DESC") == "aecbd");
    BOOST_TEST(order("n desc Nulls First") == "bdaec");
    BOOST_TEST(order("n NULLS FIRST, id DESC") == "dbcea");
    BOOST_TEST(order("t ASC NULLS LAST,n") == "ebcad");
    for (const char* bad : {"n DOWN", "n,", "n NULLS", "'n"}) {
        BOOST_TEST(holds(thrown_by([&] { return order(bad); }), "expected FIELD"));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
