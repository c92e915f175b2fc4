// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/validator.hpp>

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(validate_suite)

BOOST_AUTO_TEST_CASE(all_rules_run_and_their_messages_are_joined) {
    const auto rules =
        validator()
            .required_fields({"a", "c"})
            .confidence_floor(0.85)
            .anchors({anchor::must_not_match("Calm", "(?i)urgent", "Do not alarm.")})
            .check([](const json::value& value) -> std::optional<std::string> {
                return value.at("a") == 1 ? std::nullopt : std::optional("a must be 1");
            });
    const std::string answer = R"({"a": "URGENT", "_confidence": 0.849})";
    const failure error = rules.parse(answer).error();
    BOOST_TEST(
        error.message ==
        "Missing required fields: ['c']. Present fields: ['a', '_confidence'].; "
        "Confidence 0.849 is below floor 0.85; a must be 1; Anchor 'Calm' breached: Do not alarm.");
    BOOST_TEST(error.output().value_or("") == answer);
    BOOST_TEST(rules.parse(R"({"a": 1, "c": null, "confidence": 0.85})").has_value());
}

BOOST_AUTO_TEST_CASE(each_rule_has_its_kind) {
    const auto sure = validator().confidence_floor(0.5);
    BOOST_TEST(sure.parse("{}").error().error_type() == "ConfidenceError");
    BOOST_TEST(
        holds(sure.parse(R"({"confidence": "0.9"})").error().message, "found the string \"0.9\""));
    const auto cited = validator::plain_text().anchors({anchor::must_match("Cite", R"(\[\d+\])")});
    BOOST_TEST(cited.parse("no source").error().kind == failure_kind::anchor_breach);
    BOOST_TEST(cited.parse("see [1]").value() == "see [1]");
}

BOOST_AUTO_TEST_CASE(patterns_are_refused_or_given_up_rather_than_left_to_run) {
    BOOST_TEST(holds(thrown_by([] { return pattern("a(b"); }), "at offset 3"));
    BOOST_CHECK_THROW(pattern("*a"), std::invalid_argument);
    BOOST_TEST((pattern("^(a+)+$").search(std::string(60, 'a') + "!") == match::too_costly));
    BOOST_TEST((pattern("^(a|b)*$").search(std::string(100'000, 'a')) == match::yes));
    BOOST_TEST(pattern("lock(ed)?")(failure(failure_kind::command, "\xFF is locked")));
}

BOOST_AUTO_TEST_CASE(a_models_answer_may_not_say_the_schema_back) {
    const std::string person = R"({"type": "object", "properties": {"name": {"type": "string"}}})";
    const auto said = [](const std::string& schema, const std::string& answer) {
        BOOST_TEST(json_schema(parsed(schema)).violations(parsed(answer)).empty());
        const auto rules = validator().schema(json_schema(parsed(schema)));
        BOOST_TEST(rules.author(text_author::program).parse(answer).has_value());
        const auto value = rules.parse(answer);
        return value ? "passed" : value.error().message;
    };
    BOOST_TEST(said(person, person) == "$: this repeats the schema, or its form. Reply with the "
                                       "data itself, as the values of the fields \"name\"");
    const std::string feature = R"({"required": ["type", "properties"], "type": "object",
        "properties": {"type": {"type": "string"}, "properties": {"type": "object"}}})";
    const std::string people =
        R"({"items": {"$ref": "#/$defs/p"}, "$defs": {"p": )" + person + "}}";
    for (const auto& [schema, answer] : std::vector<std::pair<std::string, std::string>>{
             {person, R"({"properties": {"name": "Ada"}})"},
             {person, R"({"type": "object"})"},
             {person, R"({"type": "object", "properties": {}})"},
             {person, R"({"schema": )" + person + "}"},
             {feature, feature},
             {people, R"([{"name": "Ada"}, {"properties": {"name": "Bob"}}])"}}) {
        BOOST_TEST(holds(said(schema, answer), "Reply with the data"));
    }
    for (const auto& [schema, answer] : std::vector<std::pair<std::string, std::string>>{
             {person, "{}"},
             {person, R"({"name": "Ada", "type": "object", "properties": {"colour": "red"}})"},
             {feature, person},
             {R"({"type": "object"})", person}}) {
        BOOST_TEST(said(schema, answer) == "passed");
    }
}

BOOST_AUTO_TEST_CASE(a_misnamed_field_is_told_the_names_that_are_allowed) {
    for (const char* schema :
         {R"({"properties": {"name": {}, "age": {}, "old": false}, "additionalProperties": false})",
          R"({"properties": {"name": {}}, "allOf": [{"properties": {"age": {}}}],
              "unevaluatedProperties": false})"}) {
        BOOST_TEST(validator()
                       .schema(json_schema(parsed(schema)))
                       .parse(R"({"years": 3, "x": 1})")
                       .error()
                       .message ==
                   "$.years: this field is not allowed; put its value in one of the allowed fields "
                   "(\"name\", \"age\"), or remove it; $.x: this field is not allowed; remove it");
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
