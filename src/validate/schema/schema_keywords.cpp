// SPDX-License-Identifier: BSL-1.0

// What the values of keywords must look like.

#include "text/json/json_view.hpp"
#include "validate/json_values.hpp"
#include "validate/schema/schema_graph.hpp"

namespace reprise::detail {
namespace {

bool is_subschema(const json::value& value) {
    return value.is_object() || value.is_bool();
}

bool is_type_name(const json::value& value) {
    return text::is_one_of(text::json_view(value).string(),
                           {"null", "boolean", "object", "array", "number", "integer", "string"});
}

bool is_list_of(const json::value& value, bool (*fits)(const json::value&)) {
    return value.is_array() && std::ranges::all_of(value.get_array(), fits);
}

bool is_name_list(const json::value& value) {
    return is_list_of(value, [](const json::value& name) { return name.is_string(); });
}

bool is_map_of(const json::value& value, bool (*fits)(const json::value&)) {
    return value.is_object() && std::ranges::all_of(value.get_object(), [&](const auto& member) {
               return fits(member.value());
           });
}

const char* unless(bool fine, const char* expected) {
    return fine ? nullptr : expected;
}

} // namespace

bool is_too_new(std::string_view keyword, schema_draft draft) {
    return draft == schema_draft::draft_4 &&
           text::is_one_of(keyword, {"const", "contains", "propertyNames", "if", "then", "else"});
}

const char* keyword_misuse(std::string_view keyword, const json::object& schema,
                           const schema_resource& within) {
    const json::value& value = schema.at(keyword);
    const auto among = [&](std::initializer_list<std::string_view> words) {
        return text::is_one_of(keyword, words);
    };
    const auto number = numeric_value(value);
    if (keyword == "type") {
        return unless(
            is_type_name(value) || (is_list_of(value, is_type_name) && !value.get_array().empty()),
            "null, boolean, object, array, number, integer or string, or a list of those");
    }
    // This is the form of draft 4, but generators write it under later drafts too.
    if (among({"exclusiveMinimum", "exclusiveMaximum"}) && value.is_bool()) {
        return unless(!value.get_bool() ||
                          schema.contains(keyword == "exclusiveMinimum" ? "minimum" : "maximum"),
                      "a number, or true beside the bound that it makes exclusive");
    }
    if (among({"minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"})) {
        return unless(number.has_value(), "a number");
    }
    if (among({"minLength", "maxLength", "minItems", "maxItems", "minProperties", "maxProperties",
               "minContains", "maxContains"})) {
        return unless(has_schema_type(value, "integer") && number >= 0,
                      "a whole number, zero or more");
    }
    if (keyword == "multipleOf") {
        return unless(number > 0, "a number above zero");
    }
    if (among({"$ref", "$dynamicRef", "$id", "$schema", "$anchor", "$dynamicAnchor", "pattern"})) {
        return unless(value.is_string(), "a string");
    }
    if (keyword == "required") {
        return unless(is_name_list(value), "a list of names");
    }
    if (keyword == "dependentRequired") {
        return unless(is_map_of(value, is_name_list), "a map of lists of names");
    }
    if (keyword == "enum") {
        return unless(value.is_array(), "a list");
    }
    if (keyword == "uniqueItems") {
        return unless(value.is_bool(), "true or false");
    }
    if (among({"allOf", "anyOf", "oneOf", "prefixItems"})) {
        return unless(is_list_of(value, is_subschema) && !value.get_array().empty(),
                      "a list of schemas");
    }
    if (among({"properties", "patternProperties", "dependentSchemas", "$defs", "definitions"})) {
        return unless(is_map_of(value, is_subschema), "a map of schemas");
    }
    if (keyword == "dependencies") {
        return unless(is_map_of(value,
                                [](const json::value& one) {
                                    return is_subschema(one) || is_name_list(one);
                                }),
                      "a map of schemas or lists of names");
    }
    if (keyword == "items" && value.is_array()) {
        const bool takes_list = within.draft != schema_draft::draft_2020_12 ||
                                (!within.is_declared && !schema.contains("prefixItems"));
        return unless(takes_list && is_list_of(value, is_subschema),
                      "a schema (for a list, use prefixItems, or declare draft 7 in $schema)");
    }
    if (among({"items", "additionalItems", "additionalProperties", "unevaluatedItems",
               "unevaluatedProperties", "contains", "propertyNames", "not", "if", "then",
               "else"})) {
        return unless(is_subschema(value), "a schema");
    }
    return nullptr;
}

} // namespace reprise::detail
