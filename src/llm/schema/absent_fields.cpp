// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/absent_fields.hpp"

#include "validate/json_values.hpp"

namespace reprise::detail {
namespace {

class null_remover {
public:
    explicit null_remover(const json::value& guide) : guide_(&guide) {}

    bool remove(text::json_view given, json::value& value) const {
        const text::json_view schema = resolved(given);
        for (const auto& choice : schema["anyOf"].elements()) {
            if (has_shape(choice, value)) {
                return remove(choice, value);
            }
        }
        bool removed = false;
        if (value.is_array()) {
            for (auto& item : value.get_array()) {
                removed = remove(schema["items"], item) || removed;
            }
        } else if (value.is_object()) {
            json::object kept;
            for (auto& field : value.get_object()) {
                const bool absent =
                    field.value().is_null() && std::ranges::count(schema[absent_if_null].elements(),
                                                                  json::value(field.key())) > 0;
                removed =
                    remove(schema["properties"][field.key()], field.value()) || absent || removed;
                if (!absent) {
                    kept.emplace(field.key(), std::move(field.value()));
                }
            }
            value = std::move(kept);
        }
        return removed;
    }

    /// Whether the value has the schema's types, fields and listed values.
    bool has_shape(text::json_view given, const json::value& value) const {
        const text::json_view schema = resolved(given);
        const text::json_view view(value);
        const auto fits = [&](const json::value& choice) { return has_shape(choice, value); };
        const auto equals = [&](const json::value& one) {
            return canonical_text(one) == canonical_text(value);
        };
        const auto is_type = [&](text::json_view type) {
            return has_schema_type(value, type.string());
        };
        if (schema["anyOf"] || !schema.is_object()) {
            return std::ranges::any_of(schema["anyOf"].elements(), fits);
        }
        return (is_type(schema["type"]) ||
                std::ranges::any_of(schema["type"].elements(), is_type)) &&
               (schema["const"].get() == nullptr || equals(*schema["const"].get())) &&
               (!schema["enum"] || std::ranges::any_of(schema["enum"].elements(), equals)) &&
               (!value.is_object() ||
                view.members().size() == schema["properties"].members().size()) &&
               std::ranges::all_of(view.members(),
                                   [&](const auto& field) {
                                       return has_shape(schema["properties"][field.key()],
                                                        field.value());
                                   }) &&
               std::ranges::all_of(view.elements(), [&](const auto& item) {
                   return has_shape(schema["items"], item);
               });
    }

private:
    text::json_view resolved(text::json_view schema) const {
        const auto* target = local_reference(*guide_, schema["$ref"].string());
        return target != nullptr ? text::json_view(*target) : schema;
    }

    const json::value* guide_;
};

} // namespace

bool allow_null(json::object& fitted) {
    const json::value whole = fitted;
    if (null_remover(whole).has_shape(whole, nullptr)) {
        return false;
    }
    json::object only_null;
    only_null["type"] = "null";
    if (auto* choices = fitted.if_contains("anyOf")) {
        choices->get_array().emplace_back(std::move(only_null));
    } else if (fitted.contains("$ref") || fitted.contains("enum") || fitted.contains("const") ||
               !fitted["type"].is_string() || fitted.contains("properties")) {
        fitted.clear();
        auto& forms = fitted["anyOf"].emplace_array();
        forms.push_back(whole);
        forms.emplace_back(std::move(only_null));
    } else {
        fitted["type"] = json::array{fitted["type"], "null"};
    }
    return true;
}

void remove_absent_lists(json::value& fitted) {
    json::object kept;
    for (auto& member : fitted.as_object()) {
        json::value& value = member.value();
        if (member.key() == "properties" || member.key() == "$defs") {
            for (auto& named : value.get_object()) {
                remove_absent_lists(named.value());
            }
        } else if (member.key() == "anyOf") {
            std::ranges::for_each(value.get_array(), remove_absent_lists);
        } else if (member.key() == "items") {
            remove_absent_lists(value);
        }
        if (member.key() != absent_if_null) {
            kept.emplace(member.key(), std::move(value));
        }
    }
    fitted = std::move(kept);
}

bool remove_absent_fields(const json::value& guide, json::value& answer) {
    return null_remover(guide).remove(guide, answer);
}

} // namespace reprise::detail
