// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/schema_fitting.hpp"

#include "llm/schema/absent_fields.hpp"
#include "llm/schema/fields_read.hpp"
#include "llm/schema/flat_schema.hpp"
#include "llm/schema/schema_rules.hpp"
#include "validate/bare_label.hpp"
#include "validate/json_values.hpp"

#include <map>
#include <utility>

namespace reprise::detail {
namespace {

/// The fields and items that lie on the way to a subschema.
struct schema_descent {
    int parts = 0;
    int optional_parts = 0;
};

/// Where a subschema stands.
struct schema_place {
    fields_read read;
    std::map<std::string, schema_descent, std::less<>> open_references; // As each was entered.
    schema_descent descent{};
    int depth = 0;
};

/// The `type` that a schema without one implies; null if its value may be anything.
json::value implied_type(const flat_schema& schema) {
    const auto* only = schema["const"].get();
    json::array types;
    for (const auto& value : only != nullptr ? std::span(only, 1) : schema["enum"].elements()) {
        for (const char* type :
             {"integer", "number", "string", "boolean", "null", "object", "array"}) {
            if (has_schema_type(value, type)) {
                types.insert(types.end(), std::ranges::count(types, json::value(type)) == 0 ? 1 : 0,
                             type);
                break;
            }
        }
    }
    if (!types.empty()) {
        return types.size() == 1 ? types[0] : json::value(types);
    }
    if (schema["properties"] || schema["required"] || schema["additionalProperties"]) {
        return "object";
    }
    return schema["items"] || schema["prefixItems"] ? json::value("array") : json::value();
}

/// Whether an answer may take fields from several of the choices. It does not where they are named
/// types, or where a constant tells them apart.
bool choices_mix(std::span<const json::value> choices, text::json_view declared) {
    std::vector<text::json_view> objects;
    std::ranges::copy_if(choices, std::back_inserter(objects), [](text::json_view one) {
        return !one["$ref"] && !one["enum"] && !one["const"] &&
               (!one["type"].is_string() || one["type"].string() == "object");
    });
    const auto tells_apart = [&](const json::key_value_pair& field) {
        return std::ranges::all_of(objects, [&](text::json_view one) {
            const auto tag = one["properties"][field.key()];
            return tag["const"] || tag["enum"].elements().size() == 1;
        });
    };
    return objects.size() > 1 &&
           std::ranges::any_of(objects,
                               [&](auto one) { return names_other_fields(one, declared); }) &&
           std::ranges::none_of(objects[0]["properties"].members(), tells_apart);
}

class schema_fitter {
public:
    schema_fitter(const json::value& root, const schema_limits& limits)
        : root_(&root), limits_(&limits),
          counts_presence_(text::contains_any(to_json_text(root),
                                              {"\"oneOf\":", "\"not\":", "\"if\":", "\"dependen",
                                               "\"maxProperties\":", "\"propertyNames\":"})) {}

    fitted_schema run(fields_read read) && {
        json::object top = fit(*root_, {std::move(read), {{"#", {}}}});
        const bool wraps = limits_->closed_objects && top["type"] != "object";
        if (wraps && !top.contains("enum") && labels_of(*root_).empty()) {
            throw schema_unfit();
        }
        if (wraps) {
            json::object outer;
            outer["type"] = "object";
            outer["properties"].emplace_object()[wrapped_field] = std::move(top);
            outer["required"].emplace_array().emplace_back(wrapped_field);
            outer["additionalProperties"] = false;
            top = std::move(outer);
        }
        if (!definitions_.empty()) {
            top["$defs"] = std::move(definitions_);
        }
        fitted_schema fitted{std::move(top), needs_prompt_, nullptr};
        fitted.is_wrapped = wraps;
        if (has_absent_fields_) {
            fitted.null_guide = fitted.schema;
            remove_absent_lists(fitted.schema);
        }
        return fitted;
    }

private:
    json::object fit(const json::value& given, schema_place at) {
        constexpr int most_depth = 64;
        if (++at.depth > most_depth || nodes_left_-- == 0) {
            throw schema_unfit();
        }
        const flat_schema schema(*root_, given, [&](std::string_view reference) {
            return at.open_references.contains(reference) && !at.read.names_any();
        });
        needs_prompt_ = needs_prompt_ || schema.lost_rules;
        const bool adds_null = schema["nullable"].is_true() && at.depth > 1;
        json::object fitted = fit_flat(schema, std::move(at));
        if (!adds_null || names_type(fitted, "null")) {
            return fitted;
        }
        if (!fitted.contains("anyOf")) {
            json::array choices(1, json::value(std::exchange(fitted, {})));
            fitted["anyOf"] = std::move(choices);
        }
        fitted["anyOf"].get_array().emplace_back(json::object()).get_object()["type"] = "null";
        return fitted;
    }

    json::object fit_flat(const flat_schema& schema, schema_place at) {
        if (!schema.recursion.empty()) {
            return refer_to(schema.recursion, at);
        }
        for (const auto& reference : schema.followed) {
            at.open_references.emplace(reference, at.descent);
        }
        json::object fitted;
        for (const auto* annotation : {"title", "description"}) {
            if (schema[annotation].is_string()) {
                fitted[annotation] = schema[annotation].string();
            }
        }
        if (schema["anyOf"] || schema["oneOf"]) {
            fitted["anyOf"] = fit_choices(schema, at);
        } else {
            fit_value(schema, at, fitted);
        }
        return fitted;
    }

    json::object refer_to(const std::string& reference, const schema_place& at) {
        using recursion = schema_limits::recursion;
        const schema_descent entered = at.open_references.at(reference);
        if (limits_->recurs == recursion::none || entered.parts == at.descent.parts ||
            (limits_->recurs == recursion::through_optional &&
             entered.optional_parts == at.descent.optional_parts)) {
            throw schema_unfit();
        }
        const auto [entry, fresh] = names_.try_emplace({reference, at.read.may_read_any()},
                                                       "part" + std::to_string(names_.size() + 1));
        if (fresh) {
            json::object whole =
                fit(*local_reference(*root_, reference), {at.read, {{reference, {}}}});
            definitions_[entry->second] = std::move(whole);
        }
        json::object fitted;
        fitted["$ref"] = "#/$defs/" + entry->second;
        return fitted;
    }

    /// What stands beside the choices goes into each of them.
    json::array fit_choices(const flat_schema& schema, schema_place at) {
        const auto* keyword = schema["anyOf"] ? "anyOf" : "oneOf";
        json::value joined = json::object();
        auto& parts = joined.get_object()["allOf"].emplace_array();
        parts.resize(2, schema.keywords);
        for (const auto* own : {keyword, "title", "description", "discriminator"}) {
            parts[1].get_object().erase(own);
        }
        needs_prompt_ = needs_prompt_ || (schema["oneOf"] && schema["properties"]);
        if (choices_mix(schema[keyword].elements(), schema["properties"])) {
            at.read.allow_any();
        }
        json::array choices;
        for (const auto& choice : schema[keyword].elements()) {
            parts[0] = choice;
            choices.emplace_back(fit(joined, at));
        }
        return choices;
    }

    void fit_value(const flat_schema& schema, schema_place at, json::object& fitted) {
        json::object conditions;
        for (const auto* keyword :
             {"not", "if", "then", "else", "dependencies", "dependentRequired", "dependentSchemas",
              "contains", "unevaluatedItems", "propertyNames", "patternProperties"}) {
            if (schema[keyword]) {
                conditions[keyword] = schema[keyword].copy();
                needs_prompt_ = true;
            }
        }
        if (names_other_fields(json::value(std::move(conditions)), schema["properties"])) {
            at.read.allow_any();
        }
        const json::value type = schema["type"] ? schema["type"].copy() : implied_type(schema);
        fitted["type"] = type;
        const bool listed = schema["enum"] || schema["const"].get() != nullptr;
        const bool has_parts = names_type(fitted, "object") || names_type(fitted, "array");
        if ((type.is_null() || (listed && has_parts)) && !limits_->is_grammar) {
            throw schema_unfit();
        }
        if (type.is_null()) {
            // llama.cpp would read a schema without a type as that of an object.
            fitted["type"] = json::array{"string", "number", "boolean", "null", "object", "array"};
            return;
        }
        ++at.descent.parts;
        if (names_type(fitted, "object") && !listed) {
            fit_object(schema, at, fitted);
        }
        if (names_type(fitted, "array") && !listed) {
            at.read = at.read.of_items();
            fitted["items"] = fit(schema_of_items(schema), at);
        }
        fit_value_rules(schema.keywords.get_object(), *limits_, fitted);
    }

    /// A tuple becomes a list whose items may each have any of its forms.
    json::value schema_of_items(const flat_schema& schema) {
        const bool old_form = schema["items"].is_array();
        const auto first = schema[old_form ? "items" : "prefixItems"].elements();
        const auto given_rest = schema[old_form ? "additionalItems" : "items"];
        json::value rest = given_rest ? given_rest.copy() : json::value(true);
        if (first.empty()) {
            return rest;
        }
        needs_prompt_ = true;
        json::object choice;
        auto& forms = choice["anyOf"].emplace_array();
        forms.insert(forms.end(), first.begin(), first.end());
        const auto most = schema["maxItems"].number();
        if (rest != json::value(false) && (!most || *most > static_cast<double>(first.size()))) {
            forms.push_back(std::move(rest));
        }
        return choice;
    }

    void fit_object(const flat_schema& schema, const schema_place& at, json::object& fitted) {
        const json::value others = schema_of_other_fields(schema, at);
        json::object fields;
        for (const auto& field : schema["properties"].members()) {
            fields.emplace(field.key(), field.value());
        }
        const auto required = schema["required"].elements();
        for (const text::json_view name : required) {
            fields.emplace(name.string(), others);
        }
        json::object properties;
        json::array names;
        for (const auto& field : fields) {
            const bool optional = std::ranges::count(required, json::value(field.key())) == 0;
            schema_place inner = at;
            inner.read = at.read.of_field(field.key());
            inner.descent.optional_parts += optional ? 1 : 0;
            json::object one = fit(field.value(), std::move(inner));
            if (optional && limits_->all_required && (allow_null(one) || counts_presence_)) {
                json::value& absent = fitted[absent_if_null];
                (absent.is_array() ? absent.get_array() : absent.emplace_array())
                    .emplace_back(field.key());
                has_absent_fields_ = true;
            }
            names.insert(names.end(), !optional || limits_->all_required ? 1 : 0,
                         json::value(field.key()));
            properties[field.key()] = std::move(one);
        }
        fitted["properties"] = std::move(properties);
        fitted["required"] = std::move(names);
        fitted["additionalProperties"] = others.is_bool() ? others : fit(others, at);
    }

    /// False, unless closing the object could rule out a wanted answer.
    json::value schema_of_other_fields(const flat_schema& schema, const schema_place& at) {
        const auto declared = schema["properties"];
        const auto said = schema[schema["additionalProperties"] ? "additionalProperties"
                                                                : "unevaluatedProperties"];
        const bool allowed = said && *said.get() != json::value(false);
        const bool open =
            schema["patternProperties"] || allowed ||
            (!schema["additionalProperties"] &&
             (declared.members().empty() || at.read.reads_other_than(declared) ||
              names_other_fields(schema["required"], declared) ||
              schema["minProperties"].number() > static_cast<double>(declared.members().size())));
        if (open && limits_->closed_objects) {
            throw schema_unfit();
        }
        needs_prompt_ = needs_prompt_ || open;
        const auto own = schema["additionalProperties"];
        return own.members().empty() || schema["patternProperties"] ? json::value(open)
                                                                    : own.copy();
    }

    const json::value* root_;
    const schema_limits* limits_;
    bool counts_presence_; // A rule may tell a field that is null from one that is absent.
    std::map<std::pair<std::string, bool>, std::string> names_;
    json::object definitions_;
    int nodes_left_ = 20'000; // References are written out, which can multiply them.
    bool needs_prompt_ = false;
    bool has_absent_fields_ = false;
};

} // namespace

std::optional<fitted_schema> fit_schema(const json::value& schema, const schema_limits& limits,
                                        std::span<const std::string> read) {
    try {
        fitted_schema fitted = schema_fitter(schema, limits).run(fields_read(read));
        fitted.text = to_json_text(fitted.schema);
        return limits.admit(fitted.schema) ? std::optional(std::move(fitted)) : std::nullopt;
    } catch (const schema_unfit&) {
        return std::nullopt;
    }
}

} // namespace reprise::detail
