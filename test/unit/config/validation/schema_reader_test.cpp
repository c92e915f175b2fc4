// SPDX-License-Identifier: BSL-1.0

#include "config/validation/schema_reader.hpp"

#include "support/checks.hpp"

namespace reprise::test {
namespace {

constexpr std::string_view integer_a =
    R"({"type":"object","properties":{"a":{"type":"integer"}},"required":["a"]})";

struct schema_fixture : scratch_folder {
    std::string notes;

    json_schema schema_from(const std::string& written) {
        detail::workflow_source source{"w.yaml", path() / "w.yaml", path(), {}, {}};
        json_schema schema = config::read_schema(config::parse_document(written, "w.yaml"), source);
        notes = text::join(source.notes, "\n");
        return schema;
    }

    std::string refusal_of(const std::string& written) {
        try {
            schema_from(written);
        } catch (const usage_error& error) {
            return error.what();
        }
        return notes;
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(config_suite)

BOOST_FIXTURE_TEST_CASE(a_schema_is_taken_out_of_a_providers_wrapper, schema_fixture) {
    for (const char* wrapper :
         {R"({"name":"x","schema":S})", R"({"name":"x","description":"y","parameters":S})",
          R"({"name":"x","input_schema":S})",
          R"({"type":"json_schema","json_schema":{"name":"x","strict":true,"schema":S}})",
          R"({"type":"function","function":{"name":"x","parameters":S}})",
          R"({"format":{"type":"json_schema","schema":S}})"}) {
        const std::string written = text::replace_all(wrapper, "S", integer_a);
        write("s.json", written);
        for (const std::string& given : {written, std::string("s.json")}) {
            BOOST_TEST(schema_from(given).document() == parsed(integer_a));
            BOOST_TEST((text::contains(notes, "wrapper") && !text::contains(notes, "warning")),
                       notes);
        }
    }
    BOOST_TEST(holds(refusal_of(text::concat(R"({"type":"array","schema":)", integer_a, "}")),
                     "'schema' is not a keyword"));
}

BOOST_FIXTURE_TEST_CASE(a_word_near_a_keyword_is_refused_at_any_depth, schema_fixture) {
    for (const auto& [word, meant] :
         {std::pair("propertes", "properties"), std::pair("Required", "required"),
          std::pair("max_length", "maxLength"), std::pair("tpye", "type"),
          std::pair("item", "items"), std::pair("ref", "$ref"),
          std::pair("additional_properties", "additionalProperties")}) {
        BOOST_TEST(holds(refusal_of(text::concat(R"({"items":{"anyOf":[{")", word, R"(":1}]}})")),
                         text::concat("w.yaml:1: at #/items/anyOf/0, '", word,
                                      "' is not a keyword, and checks nothing; did you mean '",
                                      meant, "'?")));
    }
    BOOST_TEST(
        refusal_of(
            R"({"type":"object","x-type":1,"example":{"tpye":1},"note":"","name":"","unit":"m",
        "errorMessage":"","enumNames":[],"propertyOrdering":[],"markdownDescription":"",
        "properties":{"tpye":{"nullable":true}}})") == "");
}

BOOST_FIXTURE_TEST_CASE(a_schema_that_checks_nothing_is_refused_with_the_reason, schema_fixture) {
    for (const auto& [written, why] :
         {std::pair(R"({"a":1})", "an example"),
          std::pair(R"({"a":{"type":"integer"}})", "no 'properties'"),
          std::pair(R"({"type":"object","a":{"type":"integer"}})", "belongs under 'properties'"),
          std::pair(R"({"$defs":{"a":{"type":"integer"}}})", "add a $ref"),
          std::pair(R"({"openapi":"3.0.0","components":{}})", "whole OpenAPI document"),
          std::pair(R"({"$schema":"http://json-schema.org/draft-04/schema#","const":1})",
                    "in the draft")}) {
        BOOST_TEST(holds(refusal_of(written), why));
    }
    BOOST_TEST(refusal_of("true") + refusal_of("{}") + refusal_of("{x-note: a}") == "");
}

BOOST_FIXTURE_TEST_CASE(a_part_of_a_document_is_read_with_all_that_it_refers_to, schema_fixture) {
    write("api.yaml", R"(
openapi: 3.0.3
components:
  schemas:
    Order:
      properties:
        parent: {$ref: '#/components/schemas/Order'}
        lines: {items: {$ref: '#/components/schemas/Line'}}
        other: {$ref: other.json}
    Line: {properties: {count: {$ref: '#/components/schemas/Count'}}}
    Count: {type: integer, minimum: 0, exclusiveMinimum: true}
    Unused: {type: string}
)");
    write("other.json", R"({"$ref": "api.yaml#/components/schemas/Count"})");
    const json_schema order = schema_from("api.yaml#/components/schemas/Order");
    const auto found = order.violations(parsed(R"({"parent":{"lines":[{"count":0}]},"other":0})"));
    BOOST_TEST((found.size() == 2 && found[0].path == "$.parent.lines[0].count" && notes.empty()));
    const std::string shown = to_json_text(order.document());
    BOOST_TEST((text::contains(shown, "exclusiveMinimum") && !text::contains(shown, "string")),
               shown);
    BOOST_TEST(holds(thrown_by([&] { return schema_from("api.yaml#/components/schemas/Ordr"); }),
                     "has no part #/components/schemas/Ordr; did you mean 'Order'?"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
