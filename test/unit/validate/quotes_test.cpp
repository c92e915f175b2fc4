// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/validator.hpp>

#include "support/checks.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"

#include <random>

namespace reprise::test {
namespace {

/// What the value becomes, or `fails`.
std::string snapped_to(std::string_view source, std::string_view value) {
    const auto passed = validator::plain_text().quotes(quote_rule({})).parse(value, source);
    return passed ? std::string(passed->get_string()) : "fails";
}

outcome<valid_output> quoting(const quote_rule& rule, std::string_view source,
                              std::string_view answer) {
    return validator().quotes(rule).judge(answer, {source});
}

struct snap_case {
    const char* source;
    const char* value;
    const char* passage = "fails";
};

void check_snaps(std::initializer_list<snap_case> cases) {
    for (const auto& [source, value, passage] : cases) {
        BOOST_TEST(snapped_to(source, value) == passage,
                   value << " -> " << snapped_to(source, value));
    }
}

} // namespace

BOOST_AUTO_TEST_SUITE(validate_suite)

BOOST_AUTO_TEST_CASE(a_value_that_is_nearly_a_passage_becomes_it) {
    check_snaps({
        {"It says: the Lid  closes\nwell.", "the lid closes well", "the Lid  closes\nwell"},
        {"He wrote “don’t wait”, and left.", "don't wait", "don’t wait"},
        {"At the Café Müller, today", "cafe muller", "Café Müller"},
        {"an inter-\nnational ofﬁce", "international office", "inter-\nnational ofﬁce"},
        {"C. E. Shannon, A theory", "Shannon, C. E.", "C. E. Shannon"},
        {"C. E. Shannon, A theory", "Claude E. Shannon", "C. E. Shannon"},
        {"In Learning & Behavior, 12", "Learning and Behavior", "Learning & Behavior"},
        {"The pump was recieved broken.", "pump was received broken.", "pump was recieved broken."},
        {"We bought Acme Holding Group today", "the Acme Holding Group", "Acme Holding Group"},
        {"the very large red storage box, sadly", "large storage box red", "large red storage box"},
        {"an angle (in degrees) of impact", "angle in degrees", "angle (in degrees)"},
        {"pages 77–84 of it", "77-84", "77–84"},
        {"Мы купили Новый Дом вчера", "новый дом", "Новый Дом"},
    });
}

BOOST_AUTO_TEST_CASE(scripts_without_spaces_are_snapped_too) {
    check_snaps({
        {"报告指出，人工智能正在改变世界的面貌。", "改变世界", "改变世界"},
        {"报告指出，人工智能正在改变世界的面貌。", "人工智能在改变世界", "人工智能正在改变世界"},
        {"報告によると、東京の人口は増加している。", "東京の人口が増加している",
         "東京の人口は増加している"},
        {"วันนี้อากาศดีมากที่กรุงเทพมหานคร", "อากาศดีที่กรุงเทพมหานคร", "อากาศดีมากที่กรุงเทพมหานคร"},
        {"我们今天去了北京大学", "上海交通"},
    });
}

BOOST_AUTO_TEST_CASE(no_value_is_snapped_to_other_digits) {
    check_snaps({
        {"Pay the sum of 1,500 dollars by Friday", "pay the sum of 1,600 dollars by Friday"},
        {"Pay the sum of 1,500 dollars by Friday", "pay the sum of dollars by Friday"},
        {"Pay the sum of dollars by Friday", "pay the sum of 5 dollars by Friday"},
        {"a dose of 1.5 mg a day", "dose of 15 mg a day"},
        {"a dose of 1.5 mg a day", "5 mg a day"},
        {"it fell to -5 degrees at night", "fell to 5 degrees at night"},
        {"the full price is €20 for each night", "full price is $20 for each night"},
        {"it costs $5k now", "5"},
        {"合計１,０００,０００円", "１"},
        {"order 4711 is late", "471"},
        {"from 3 to 12 in all the rooms", "from 12 to 3 in all the rooms"},
        {"you must give ten days of notice before you leave",
         "must give five days of notice before you leave"},
        {"合同的总金额为三百万元人民币", "合同的总金额为五百万元人民币"},
        {"on 12.03.2024, at noon", "2024", "2024"},
    });
}

BOOST_AUTO_TEST_CASE(no_value_is_snapped_across_a_negation) {
    check_snaps({
        {"The device is not safe for small children.", "The device is safe for small children."},
        {"The device is safe for small children.", "The device is not safe for small children."},
        {"It isn't safe for very small children", "It is safe for very small children"},
        {"She has no history of heart disease", "a history of heart disease"},
        {"He was not found guilty of the crime", "was found guilty of the crime"},
        {"the sale of these goods is illegal under the law of the state",
         "the sale of these goods is legal under the law of the state"},
        {"the new coating on the pan is harmless.", "the new coating on the pan is harm."},
        {"this is illegal", "legal"},
        {"Das Gerät ist für Kinder nicht geeignet", "Das Gerät ist für Kinder geeignet"},
        {"我觉得这个产品不值得购买", "我觉得这个产品值得购买"},
        {"この製品は子供には安全ではない", "この製品は子供には安全です"},
        {"It is NOT safe for children", "it is not safe for children",
         "It is NOT safe for children"},
    });
}

BOOST_AUTO_TEST_CASE(no_value_is_snapped_where_it_could_mean_something_else) {
    check_snaps({
        {"a red apple pie, and a red cherry pie", "red pie"},
        {"Apple sells it, and APPLE makes it", "apple"},
        {"Apple sells it, and Apple makes it", "apple", "Apple"},
        {"signed by Jane A Smith", "John A Smith"},
        {"the profits will increase sharply", "the profits will decrease sharply"},
        {"The results of the test were positive", "The results of the test were negative"},
        {"公司今年的营业收入大幅上升", "公司今年的营业收入大幅下降"},
        {"He takes vitamin D daily", "takes vitamin C daily"},
        {"we know C++ well", "C#"},
        {"by J. and others", "Jones"},
        {"anything", ""},
        {"a b", " "},
        {"", "a"},
    });
}

BOOST_AUTO_TEST_CASE(each_quote_has_its_offsets_and_says_whether_it_was_snapped) {
    const auto passed = quoting(
        quote_rule({"who", "items[*].name", "total", "note"}), "Zoë: tea, Cake, tea; 1,250.50",
        R"({"who": "Zoë", "items": [{"name": "tea"}, {"name": "cake"}, {"name": "tea"}],
                    "total": 1250.5, "note": null, "free": "anything"})");
    BOOST_REQUIRE(passed.has_value());
    BOOST_TEST(passed->value.at_pointer("/items/1/name") == "Cake");
    std::vector<std::string> found;
    for (const quote& one : passed->quotes) {
        found.push_back(text::concat(one.field, " ", std::to_string(one.start), "-",
                                     std::to_string(one.end), " ", std::to_string(one.offset),
                                     one.snapped ? " snapped" : ""));
    }
    BOOST_TEST(
        text::join(found, ", ") ==
        "who 0-3 0, items[0].name 5-8 6, items[1].name 10-14 11 snapped, items[2].name 16-19 17, "
        "total 21-29 22");
}

BOOST_AUTO_TEST_CASE(a_value_that_is_no_passage_fails_and_names_its_field) {
    const failure error =
        quoting(quote_rule({"a", "items[*].name"}), "tea and cake",
                R"({"a": "tea", "items": [{"name": "cake"}, {"name": "coffee"}]})")
            .error();
    BOOST_TEST(error.message == "$.items[1].name: expected a passage that is copied exactly from "
                                "the text, found the string \"coffee\"");
    BOOST_TEST(error.fields().at(0).problem.empty());
    BOOST_TEST((holds(error.fields().at(1).problem, "$.items[1].name") &&
                !holds(error.fields().at(1).problem, "coffee")));
    BOOST_TEST(holds(quoting(quote_rule({"a"}), "tea", R"({"b": "tea"})").error().message,
                     "Missing required fields: ['a']"));
}

BOOST_AUTO_TEST_CASE(distinct_blames_the_value_that_holds_another_and_else_both) {
    const auto blamed = [](std::string_view answer, bool distinct = true) {
        const auto passed =
            quoting(quote_rule({"a", "b"}, distinct), "red fox and red hen", answer);
        std::string names;
        for (const auto& field : passed ? std::vector<field_report>() : passed.error().fields()) {
            names += field.problem.empty() ? "" : field.name;
        }
        return names;
    };
    BOOST_TEST(blamed(R"({"a": "red fox and", "b": "fox"})") == "a");
    BOOST_TEST(blamed(R"({"a": "red fox", "b": "fox and"})") == "ab");
    BOOST_TEST(blamed(R"({"a": "hen", "b": "hen"})") == "ab");
    BOOST_TEST(blamed(R"({"a": "red", "b": "red fox"})").empty());
    BOOST_TEST(blamed(R"({"a": "hen", "b": "hen"})", false).empty());
}

BOOST_AUTO_TEST_CASE(the_schema_judges_the_snapped_value_and_must_have_the_quoted_fields) {
    const auto rules = validator().schema(json_schema(parsed(R"({"properties": {
        "code": {"type": "string", "pattern": "^[A-Z]+$"},
        "items": {"items": {"$ref": "#/$defs/item"}}}, "$defs": {"item": {"properties": {"name": true}}}})")));
    BOOST_TEST(rules.quotes(quote_rule({"code", "items[*].name"}))
                   .parse(R"({"code": "ab"})", "AB c")
                   .value() == parsed(R"({"code": "AB"})"));
    BOOST_TEST(!rules.quotes(quote_rule({"code"})).parse(R"({"code": null})", "AB"));
    for (const char* field : {"cod", "name", "items[*].nam", "items[0].name"}) {
        BOOST_CHECK_THROW(static_cast<void>(rules.quotes(quote_rule({field}))),
                          std::invalid_argument);
    }
}

BOOST_AUTO_TEST_CASE(a_passage_is_found_in_a_long_text_and_one_that_repeats_itself_is_refused) {
    std::mt19937 random(1);
    std::vector<std::string> words(100'000);
    for (std::string& word : words) {
        word.resize(6);
        std::ranges::generate(word, [&] { return static_cast<char>('a' + (random() % 9)); });
    }
    const std::string source = text::join(words, " ");
    std::vector<std::string> part(words.begin() + 70'000, words.begin() + 70'040);
    const std::string passage = text::join(part, " ");
    part.erase(part.begin() + 20);
    BOOST_TEST(snapped_to(source, text::join(part, " ")) == passage);
    BOOST_TEST(snapped_to(std::string(200'000, 'a'), std::string(5000, 'a')) == "fails");
}

BOOST_AUTO_TEST_CASE(a_check_names_its_fields_by_their_paths) {
    const auto problems = [](const std::string& said) {
        const failure error = validator()
                                  .check([&](const json::value&) { return said; })
                                  .parse(R"({"a": "Atlantis", "b c": [7], "ab": 1})")
                                  .error();
        std::string all;
        for (const auto& field : error.fields()) {
            all += field.problem.empty() ? "" : field.name + " <" + field.problem + ">";
        }
        return all + " " + error.message;
    };
    BOOST_TEST(problems("$.a: Atlantis is no city") ==
               "a <$.a: (the rejected value) is no city> $.a: Atlantis is no city");
    BOOST_TEST(problems("$.b c[0]: below 7\r\n\n$.ab: odd\n") ==
               "b c <$.b c[0]: below 7>ab <$.ab: odd> $.b c[0]: below 7; $.ab: odd");
    for (const std::string whole : {"a: bad", "$.z: bad", "$: bad", "$.a: bad\nand more"}) {
        BOOST_TEST(problems(whole) == " " + whole);
    }
}

BOOST_AUTO_TEST_CASE(the_words_for_the_model_stay_short_whatever_the_values_are) {
    json::array list{"text"};
    for (int i = 0; i < 20; ++i) {
        list.insert(list.end(), {"value", "rejected"});
    }
    const failure error = validator()
                              .check([](const json::value&) { return "$.a: bad text"; })
                              .parse(to_json_text(json::object{{"a", list}}))
                              .error();
    BOOST_TEST(error.fields().at(0).problem == "$.a: bad (the rejected value)");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
