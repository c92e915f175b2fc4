// SPDX-License-Identifier: BSL-1.0

#include "config/lint/output_fields.hpp"

#include "table/field_names.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/suggestion.hpp"
#include "validate/json_values.hpp"

#include <algorithm>

namespace reprise::config {
namespace {

/// Follows a `$ref` that stands alone. Empty where other subschemas may declare more fields.
text::json_view plain_form_of(const json::value& root, text::json_view schema) {
    constexpr int most_references = 8;
    for (int i = 0; i < most_references && schema["$ref"] && !schema["properties"]; ++i) {
        const json::value* target = detail::local_reference(root, schema["$ref"].string());
        schema = target != nullptr ? text::json_view(*target) : text::json_view();
    }
    for (const auto* keyword : {"$ref", "allOf", "anyOf", "oneOf", "if", "patternProperties",
                                "prefixItems", "dependentSchemas", "dependencies"}) {
        if (schema[keyword]) {
            return {};
        }
    }
    return schema;
}

} // namespace

std::string why_field_is_absent(const validator& rules, std::span<const std::string> path) {
    // A name may hold dots.
    const std::string whole = text::join(path, ".");
    if (rules.schema() == nullptr || path.empty() ||
        std::ranges::count(rules.fields_read(), whole) > 0) {
        return {};
    }
    const json::value& root = rules.schema()->document();
    text::json_view schema = plain_form_of(root, root);
    // `${Step.output}` is the output itself.
    const bool names_output = path[0] == "output" && !schema["properties"]["output"];
    for (const std::string& name : path.subspan(names_output ? 1 : 0)) {
        if (text::is_one_of(schema["type"].string(), {"string", "number", "integer", "boolean"})) {
            return text::concat("by its schema, what would hold '", name, "' is of the type ",
                                schema["type"].string());
        }
        const auto fields = schema["properties"].members();
        const auto field = std::ranges::find_if(
            fields, [&](const auto& one) { return detail::is_same_name(one.key(), name); });
        if (field != fields.end() || (text::all_digits(name) && schema["items"].is_object())) {
            schema = plain_form_of(root, field != fields.end() ? text::json_view(field->value())
                                                               : schema["items"]);
            continue;
        }
        std::vector<std::string_view> names;
        detail::add_field_names(schema, names);
        const bool is_closed = schema["additionalProperties"].copy() == json::value(false) ||
                               schema["unevaluatedProperties"].copy() == json::value(false);
        const bool is_named_otherwise =
            std::ranges::count(schema["required"].elements(), json::value(name)) > 0 ||
            std::ranges::any_of(names, [&](auto one) {
                return one.starts_with(name + ".") || one.starts_with(name + "[");
            });
        return !is_named_otherwise && (is_closed || !text::misspelt_word(name, names).empty())
                   ? text::concat("its schema has no field '", name, "'",
                                  text::suggestion(name, names))
                   : "";
    }
    return {};
}

} // namespace reprise::config
