// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/schema_fitting.hpp"

#include "llm/schema/schema_patterns.hpp"
#include "support/providers.hpp"
#include "testing/simulated_protocols.hpp"

namespace reprise::test {
namespace {

std::string object_with(std::string_view field) {
    return text::concat(R"({"type": "object", "required": ["a"], "properties": {"a": )", field,
                        "}}");
}

std::string object_of_many(int count, std::string_view field, bool required) {
    json::object schema{
        {"type", "object"}, {"properties", json::object()}, {"required", json::array()}};
    for (int i = 0; i < count; ++i) {
        schema["properties"].get_object()["p" + std::to_string(i)] = parsed(field);
        if (required) {
            schema["required"].get_array().emplace_back("p" + std::to_string(i));
        }
    }
    return to_json_text(schema);
}

std::string enum_of(int count) {
    json::array codes;
    while (count-- > 0) {
        codes.emplace_back("c" + std::to_string(count));
    }
    return object_with(to_json_text(json::object{{"enum", codes}}));
}

std::string fitted_field(std::string_view field, const detail::schema_limits& limits) {
    return to_json_text(detail::fit_schema(parsed(object_with(field)), limits)
                            .value()
                            .schema.at_pointer("/properties/a"));
}

struct fitting_fixture : provider_fixture {
    loopback_provider provider{script{"{}"}};
    network_options network = with_variables(
        provider.network(), {{"AZURE_OPENAI_ENDPOINT", provider.url()},
                             {"AZURE_OPENAI_API_KEY", testing::provider_options().api_key}});

    /// For Anthropic, OpenAI, Gemini, Azure and a fine-tuned model: `n` if the schema went to
    /// structured output, `p` if into the prompt, and `b` for both. None may be refused.
    std::string places_of(std::string_view schema) {
        request.schema = std::make_shared<json::value>(parsed(schema));
        std::string places;
        for (const char* name : {"anthropic/m", "openai/m", "gemini/m", "azure/m", "openai/ft:m"}) {
            const std::size_t before = provider.requests().size();
            BOOST_TEST(told(model_at(network, name)) == "answered: {}");
            const auto seen = provider.requests();
            BOOST_TEST(seen.size() == before + 1, name << " refused " << seen.at(before).body);
            const char native = seen.back().system.empty() ? 'n' : 'b';
            places += seen.back().schema.is_null() ? 'p' : native;
        }
        return places;
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(llm_suite)

BOOST_FIXTURE_TEST_CASE(ordinary_schemas_reach_every_providers_structured_output, fitting_fixture) {
    for (
        const char* field :
        {R"({"enum": ["x", "y"]})", R"({"const": 3})", R"({"type": "integer", "minimum": 0})",
         R"({"type": "string", "pattern": "^(?=a)a$", "maxLength": 9, "default": "a", "examples": ["a"]})",
         R"({"type": "string", "format": "date"})", R"({"type": "string", "format": "iri"})",
         R"({"type": "array", "items": {"type": "number"}, "minItems": 2, "uniqueItems": true})",
         R"({"properties": {"b": {"type": "string"}}})",
         R"({"allOf": [{"properties": {"b": {"type": "string"}}}, {"properties": {"c": {"const": 1}}}]})",
         R"({"oneOf": [{"type": "string"}, {"type": "null"}]})"}) {
        BOOST_TEST(places_of(object_with(field)) == "nnnnn", field);
    }
    BOOST_TEST(places_of(R"({"$defs": {"Role": {"enum": ["a"], "title": "Role", "type": "string"}},
        "properties": {"role": {"anyOf": [{"$ref": "#/$defs/Role"}, {"type": "null"}], "default": null},
                       "old": {"$ref": "#/$defs/Role", "description": "Before."}},
        "$schema": "https://json-schema.org/draft/2020-12/schema", "type": "object"})") == "nnnnn");
    BOOST_TEST(places_of(R"({"properties": {"next": {"$ref": "#"}}})") == "pnnnn");
    BOOST_TEST(places_of(object_with(R"({"type": "array", "items": {"$ref": "#"}})")) == "pnpnn");
    BOOST_TEST(places_of(object_with(R"({"type": "string", "not": {"const": "x"}})")) == "bbbbb");
}

BOOST_FIXTURE_TEST_CASE(a_schema_beyond_a_providers_limits_goes_in_the_prompt, fitting_fixture) {
    BOOST_TEST(places_of(object_of_many(24, R"({"type": "string"})", false)) == "nnnnn");
    BOOST_TEST(places_of(object_of_many(25, R"({"type": "string"})", false)) == "pnnnn");
    BOOST_TEST(places_of(object_of_many(16, R"({"type": ["string", "null"]})", true)) == "nnnnn");
    BOOST_TEST(places_of(object_of_many(17, R"({"type": ["string", "null"]})", true)) == "pnnnn");
    BOOST_TEST(places_of(object_of_many(101, R"({"type": "string"})", true)) == "nnnpn");
    BOOST_TEST(places_of(enum_of(1000)) == "nnnnn");
    BOOST_TEST(places_of(enum_of(1001)) == "npnpp");
    BOOST_TEST(places_of(R"({"type": "object", "properties": {"a": {"const": 1}, "b": {"const": 2}},
                             "anyOf": [{"required": ["a"]}, {"required": ["b"]}]})") == "ppnpp");
    std::string deep = R"({"type": "string"})";
    for (int level = 0; level < 11; ++level) {
        deep = object_with(deep);
    }
    BOOST_TEST(places_of(deep) == "npnpp");
}

BOOST_FIXTURE_TEST_CASE(an_object_that_may_need_other_fields_is_never_closed, fitting_fixture) {
    for (
        const char* field :
        {R"({"type": "object", "additionalProperties": {"type": "number"}})",
         R"({"type": "object"})",
         R"({"properties": {"b": {"const": 1}}, "additionalProperties": true})",
         R"({"properties": {"b": {"const": 1}}, "if": {"required": ["b"]}, "then": {"required": ["c"]}})",
         R"({"anyOf": [{"properties": {"b": {"const": 1}}}, {"properties": {"c": {"const": 1}}}]})"}) {
        BOOST_TEST(places_of(object_with(field)) == "ppbpp", field);
    }
    const std::string nested =
        object_with(R"({"type": "array", "items": {"properties": {"b": {"const": 1}}}})");
    for (const auto& [read, places] : {std::pair("A.0.b", "nnnnn"), std::pair("a.0.c", "ppbpp"),
                                       std::pair("c", "ppbpp"), std::pair("*", "ppbpp")}) {
        request.fields_read = {read};
        BOOST_TEST(places_of(nested) == places, read);
    }
    BOOST_TEST(places_of(R"({"properties": {"a": {"const": 1}}, "additionalProperties": false})") ==
               "nnnnn");
    BOOST_TEST(text::join(validator()
                              .required_fields({"a.b"})
                              .confidence_floor(0.5)
                              .check([](const json::value&) { return std::nullopt; })
                              .fields_read(),
                          " ") == "a.b confidence *");
}

BOOST_FIXTURE_TEST_CASE(a_rule_that_is_left_out_is_told_in_the_description, fitting_fixture) {
    const char* age = R"({"type": "integer", "minimum": 0, "description": "In years."})";
    BOOST_TEST(fitted_field(age, detail::anthropic_schema_limits()) ==
               R"({"description":"In years.\nAlso: {\"minimum\":0}","type":"integer"})");
    BOOST_TEST(fitted_field(age, detail::openai_schema_limits()) ==
               R"({"description":"In years.","type":"integer","minimum":0})");
    BOOST_TEST(fitted_field(R"({"const": "x"})", detail::gemini_schema_limits()) ==
               R"({"type":"string","enum":["x"]})");
}

BOOST_FIXTURE_TEST_CASE(a_null_for_an_absent_field_is_removed_and_one_that_is_allowed_stays,
                        fitting_fixture) {
    const loopback_provider nulls(script{R"({"a": null, "b": null, "c": [{"a": null}]})"});
    const auto rules = validator().schema(json_schema(parsed(R"({"properties": {
        "a": {"enum": ["x"]}, "b": {"type": ["string", "null"]},
        "c": {"items": {"properties": {"a": {"type": "string"}}}}}})")));
    BOOST_TEST(to_json_text(run(ask_json(model_at(nulls.network()), request, rules)).value()) ==
               R"({"b":null,"c":[{}]})");
    BOOST_TEST(!text::contains(nulls.requests().at(0).body, "x-absent"));
}

BOOST_FIXTURE_TEST_CASE(a_grammar_gets_only_the_patterns_that_it_compiles_rightly,
                        fitting_fixture) {
    BOOST_TEST(detail::grammar_pattern(R"(^(?:\d{2}|ab)\.[\w+-]+$)").value() ==
               R"(^([0-9]{2}|ab)[\x2E][A-Za-z0-9_+\x2D]+$)");
    for (const char* pattern : {"abc", "^a.c$", "^[^a]$", "^a|b$", "^a+?$", R"(^\s$)", "^[ -~]$",
                                "^a{5000}$", "^(?=a)a$", "^\"$", R"(^a\$)", "^[a$", "^(a$"}) {
        BOOST_TEST(!detail::grammar_pattern(pattern), pattern);
    }
}

BOOST_FIXTURE_TEST_CASE(references_that_multiply_or_loop_are_given_up, fitting_fixture) {
    json::object definitions{{"d40", {{"type", "string"}}}};
    for (int i = 0; i < 40; ++i) {
        const json::value next{{"$ref", "#/$defs/d" + std::to_string(i + 1)}};
        definitions["d" + std::to_string(i)] = json::object{{"anyOf", json::array{next, next}}};
    }
    const json::value doubling{{"$ref", "#/$defs/d20"}, {"$defs", definitions}};
    BOOST_TEST(!detail::fit_schema(doubling, detail::grammar_schema_limits()));
    for (const char* schema : {R"({"$ref": "#"})", R"({"anyOf": [{"$ref": "#"}]})",
                               R"({"properties": {"a": {"$ref": "other.json"}}})"}) {
        BOOST_TEST(!detail::fit_schema(parsed(schema), detail::grammar_schema_limits()), schema);
    }
}

BOOST_FIXTURE_TEST_CASE(the_simulated_provider_refuses_a_schema_beyond_its_limits,
                        fitting_fixture) {
    const auto refusal = [&](const char* protocol, const std::string& schema) {
        received_request seen;
        seen.protocol = protocol;
        seen.schema = parsed(schema);
        seen.schema.as_object()["additionalProperties"] = false;
        try {
            testing::examine_schema(seen, seen.schema);
        } catch (const testing::refusal& refused) {
            return refused.message;
        }
        return std::string("taken");
    };
    BOOST_TEST(
        holds(refusal("anthropic", object_of_many(25, R"({"const": 1})", false)), "24 optional"));
    BOOST_TEST(holds(refusal("anthropic", object_of_many(17, R"({"type": ["null"]})", true)),
                     "16 unions"));
    BOOST_TEST(holds(refusal("anthropic", object_with(R"({"$ref": "#"})")), "recursion"));
    BOOST_TEST(refusal("openai", object_with(R"({"$ref": "#"})")) == "taken");
    BOOST_TEST(holds(refusal("openai", text::replace_all(enum_of(1001), "{\"enum",
                                                         "{\"type\":\"string\",\"enum")),
                     "1000 enum"));
    BOOST_TEST(holds(refusal("openai", R"({"type": "object", "anyOf": [{}]})"), "no union"));
}

BOOST_AUTO_TEST_CASE(openapis_words_reach_a_provider_in_its_own) {
    const auto fitted = [](std::string_view field) {
        return fitted_field(field, detail::openai_schema_limits());
    };
    BOOST_TEST(fitted(R"({"type": "string", "enum": ["x"], "nullable": true})") ==
               R"({"anyOf":[{"type":"string","enum":["x"]},{"type":"null"}]})");
    BOOST_TEST(fitted(R"({"type": "number", "minimum": 0, "exclusiveMinimum": true})") ==
               R"({"type":"number","minimum":0,"exclusiveMinimum":0})");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
