// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/flat_schema.hpp"

#include "validate/json_values.hpp"

namespace reprise::detail {
namespace {

bool is_annotation(std::string_view keyword) {
    return text::is_one_of(keyword, {"title", "description", "default", "examples", "deprecated",
                                     "readOnly", "writeOnly", "$comment", "$schema", "$id", "$defs",
                                     "definitions", "$anchor", "nullable"});
}

bool shapes_value(std::string_view keyword) {
    return text::is_one_of(keyword, {"properties", "required", "additionalProperties",
                                     "patternProperties", "items", "prefixItems", "additionalItems",
                                     "contains", "allOf", "anyOf", "oneOf", "if", "then", "else",
                                     "dependencies", "dependentRequired", "dependentSchemas"});
}

json::value both_schemas(json::value first, const json::value& second) {
    json::object joined;
    auto& parts = joined["allOf"].emplace_array();
    parts.push_back(std::move(first));
    parts.push_back(second);
    return joined;
}

} // namespace

flat_schema::flat_schema(const json::value& root, const json::value& schema,
                         const std::function<bool(std::string_view)>& is_open)
    : root_(&root), is_open_(&is_open) {
    add(schema, 0);
    if (!recursion.empty() && has_rules_) {
        throw schema_unfit();
    }
}

void flat_schema::add(const json::value& schema, int depth) {
    constexpr int most_depth = 16;
    constexpr std::size_t most_references = 64;
    const text::json_view view(schema);
    if (view.is_true()) {
        return;
    }
    // Under an `$id` of its own, a `$ref` would start from there.
    if (!schema.is_object() || depth > most_depth || followed.size() > most_references ||
        view["$dynamicRef"] || view["$recursiveRef"] || (view["$id"] && &schema != root_)) {
        throw schema_unfit();
    }
    for (const auto& member : schema.get_object()) {
        if (view["$ref"] && !is_annotation(member.key())) {
            // Draft 7 ignores what stands beside a `$ref`, and later drafts do not.
            if (shapes_value(member.key())) {
                throw schema_unfit();
            }
            lost_rules = lost_rules || member.key() != "$ref";
        } else if (member.key().starts_with("exclusiveM") && member.value().is_bool()) {
            const auto bound = view[member.key() == "exclusiveMinimum" ? "minimum" : "maximum"];
            if (member.value().get_bool() && bound) {
                add_keyword(member.key(), bound.copy());
            }
        } else if (member.key() != "allOf") {
            add_keyword(member.key(), member.value());
        }
    }
    for (const auto& part : view["allOf"].elements()) {
        add(part, depth + 1);
    }
    if (view["$ref"]) {
        const std::string reference(view["$ref"].string());
        const auto* target = local_reference(*root_, reference);
        if (target == nullptr || !recursion.empty()) {
            throw schema_unfit();
        }
        if ((*is_open_)(reference)) {
            recursion = reference;
        } else {
            followed.push_back(reference);
            add(*target, depth + 1);
        }
    }
}

void flat_schema::add_keyword(std::string_view keyword, const json::value& value) {
    has_rules_ = has_rules_ || !is_annotation(keyword);
    if (text::is_one_of(keyword, {"$id", "$defs", "definitions"})) {
        return;
    }
    const auto [entry, fresh] = keywords.get_object().emplace(keyword, value);
    json::value& kept = entry->value();
    if (fresh || kept == value || is_annotation(keyword)) {
        return;
    }
    if (keyword == "properties" && kept.is_object() && value.is_object()) {
        for (const auto& field : value.get_object()) {
            const auto [own, is_new] = kept.get_object().emplace(field.key(), field.value());
            own->value() = is_new ? field.value() : both_schemas(own->value(), field.value());
        }
    } else if (keyword == "required" && kept.is_array() && value.is_array()) {
        auto& names = kept.get_array();
        names.insert(names.end(), value.get_array().begin(), value.get_array().end());
    } else if (shapes_value(keyword) && keyword != "additionalProperties") {
        throw schema_unfit();
    } else {
        lost_rules = true;
    }
}

bool names_other_fields(text::json_view rule, text::json_view declared) {
    const auto is_other = [&](std::string_view name) { return declared[name].get() == nullptr; };
    const auto in_rule = [&](text::json_view inner) {
        return inner.is_string() ? is_other(inner.string()) : names_other_fields(inner, declared);
    };
    if (rule.is_array()) {
        return std::ranges::any_of(rule.elements(), in_rule);
    }
    return std::ranges::any_of(rule.members(), [&](const json::key_value_pair& member) {
        const std::string_view keyword = member.key();
        const text::json_view value(member.value());
        if (keyword == "properties" || keyword.starts_with("dependen")) {
            return std::ranges::any_of(value.members(), [&](const auto& field) {
                return is_other(field.key()) ||
                       names_other_fields(field.value(),
                                          keyword == "properties" ? text::json_view() : declared);
            });
        }
        if (text::is_one_of(keyword, {"items", "prefixItems", "contains", "unevaluatedItems"})) {
            return names_other_fields(value, {});
        }
        if (text::is_one_of(keyword,
                            {"required", "allOf", "anyOf", "oneOf", "not", "if", "then", "else"})) {
            return names_other_fields(value, declared);
        }
        return text::is_one_of(keyword, {"$ref", "$dynamicRef", "patternProperties"}) ||
               (keyword == "additionalProperties" && member.value() != json::value(false));
    });
}

} // namespace reprise::detail
