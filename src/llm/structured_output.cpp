// SPDX-License-Identifier: BSL-1.0

#include "llm/structured_output.hpp"

#include "text/json_view.hpp"

namespace reprise::detail {
namespace {

bool names_type(text::json_view schema, std::string_view type) {
    return schema["type"].string() == type ||
           std::ranges::any_of(schema["type"].elements(),
                               [&](text::json_view name) { return name.string() == type; });
}

bool allows_null(text::json_view schema) {
    return (names_type(schema, "null") && !schema["enum"]) ||
           std::ranges::any_of(schema["anyOf"].elements(), allows_null);
}

bool require_all_properties(json::value& schema) {
    const text::json_view view(schema);
    json::array names;
    for (const auto& property : view["properties"].members()) {
        const bool listed =
            std::ranges::any_of(view["required"].elements(), [&](text::json_view name) {
                return name.string() == property.key();
            });
        if (!listed && !allows_null(property.value())) {
            return false;
        }
        names.emplace_back(property.key());
    }
    schema.get_object()["required"] = std::move(names);
    return true;
}

bool fit_subset(json::value& schema, const schema_subset& subset, int depth) {
    constexpr int max_depth = 10;
    const text::json_view view(schema);
    if (!schema.is_object() || depth > max_depth || !(view["type"] || view["anyOf"])) {
        return false;
    }
    if (subset.closed_objects && names_type(view, "object") &&
        (view["additionalProperties"].copy() != json::value(false) || !view["properties"])) {
        return false;
    }
    if ((names_type(view, "array") && !view["items"]) ||
        std::ranges::any_of(view["enum"].elements(), &json::value::is_structured)) {
        return false;
    }
    const auto fits = [&](json::value& inner) { return fit_subset(inner, subset, depth + 1); };
    for (auto& member : schema.get_object()) {
        auto& value = member.value();
        bool fine =
            text::is_one_of(member.key(), {"type", "required", "enum", "title", "description"}) ||
            text::is_one_of(member.key(), subset.extra_keywords);
        if (member.key() == "properties") {
            fine = value.is_object() &&
                   std::ranges::all_of(value.get_object(),
                                       [&](auto& property) { return fits(property.value()); });
        } else if (member.key() == "anyOf") {
            fine = value.is_array() && std::ranges::all_of(value.get_array(), fits);
        } else if (member.key() == "items" || member.key() == "additionalProperties") {
            fine = (value.is_bool() && member.key() != "items") || fits(value);
        }
        if (!fine) {
            return false;
        }
    }
    return !subset.all_required || !names_type(view, "object") || require_all_properties(schema);
}

} // namespace

std::optional<json::value> within_subset(const json::value& schema, const schema_subset& subset) {
    if (!schema.is_object() ||
        (subset.closed_objects && text::json_view(schema)["type"].string() != "object")) {
        return std::nullopt;
    }
    json::object bare;
    for (const auto& member : schema.get_object()) {
        if (!text::is_one_of(member.key(), {"$schema", "$id", "$comment"})) {
            bare.emplace(member.key(), member.value());
        }
    }
    json::value sent = std::move(bare);
    return fit_subset(sent, subset, 0) ? std::optional(std::move(sent)) : std::nullopt;
}

} // namespace reprise::detail
