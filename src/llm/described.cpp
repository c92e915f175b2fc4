// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/described.hpp>

#include "text/ascii.hpp"
#include "validate/json_values.hpp"

namespace reprise::detail {

json::value schema_writer::typed(const char* type, const char* keyword, json::value argument) {
    json::object schema;
    schema["type"] = type;
    if (keyword != nullptr) {
        schema[keyword] = std::move(argument);
    }
    return schema;
}

json::value schema_writer::nullable(json::value schema) {
    auto& inner = schema.as_object();
    // A list of types gives better messages than a choice, where it can say the same.
    if (inner.contains("type") && inner["type"].is_string() && !inner.contains("enum")) {
        inner["type"] = json::array{inner["type"], "null"};
        return schema;
    }
    json::object choice;
    auto& forms = choice["anyOf"].emplace_array();
    forms.push_back(std::move(schema));
    forms.push_back(typed("null"));
    return choice;
}

std::optional<json::value> schema_writer::enter(std::type_index type) {
    const auto found = std::ranges::find(open_, type, &open_struct::type);
    if (found == open_.end()) {
        open_.push_back({type, {}});
        return std::nullopt;
    }
    if (found->definition.empty()) {
        found->definition = "struct" + std::to_string(definitions_.size() + 1);
        definitions_[found->definition] = nullptr;
    }
    json::object reference;
    reference["$ref"] = "#/$defs/" + found->definition;
    return json::value(std::move(reference));
}

json::value schema_writer::leave(json::object properties, json::array required) {
    json::value schema = typed("object", "properties", std::move(properties));
    schema.get_object()["required"] = std::move(required);
    schema.get_object()["additionalProperties"] = false;
    if (!open_.back().definition.empty()) {
        definitions_[open_.back().definition] = schema;
    }
    open_.pop_back();
    return schema;
}

void refuse_value(const std::string& path, std::string_view problem) {
    throw failure_error(failure_kind::validation,
                        path == "$" ? std::string(problem) : text::concat(path, ": ", problem));
}

void refuse_number(const std::string& path, const json::value& found, const json::value& least,
                   const json::value& most) {
    refuse_value(path, text::concat("expected an integer from ", to_json_text(least), " to ",
                                    to_json_text(most), ", found ", describe_value(found)));
}

std::string path_of_member(const std::string& parent, std::string_view key) {
    return member_path(parent, key);
}

double real_number(const json::value& value) {
    return static_cast<double>(numeric_value(value).value_or(0));
}

} // namespace reprise::detail
